using Microsoft.EntityFrameworkCore;
using Microsoft.Extensions.Caching.Memory;
using Npgsql;

namespace Store.Services;

public sealed record OrderRequest(int ProductId, int Quantity, string Note);

public sealed class Product
{
    public int Id { get; set; }
    public string Name { get; set; }
}

public sealed class StockMovement
{
    public int Id { get; set; }
    public int Quantity { get; set; }
    public string Reference { get; set; }
}

public sealed class StoreContext(DbContextOptions<StoreContext> options) : DbContext(options)
{
    public const int ProductCount = 50;
    public const int MovementCount = 40_000;

    public DbSet<Product> Products => Set<Product>();
    public DbSet<StockMovement> Movements => Set<StockMovement>();

    public static void Seed(IServiceProvider services, int movements)
    {
        using var scope = services.CreateScope();
        string script = $"""
            PRAGMA synchronous = OFF;
            CREATE TABLE Movements (Id INTEGER PRIMARY KEY, Quantity INTEGER, Reference TEXT);
            CREATE TABLE Products (Id INTEGER PRIMARY KEY, Name TEXT);
            WITH RECURSIVE n(i) AS (SELECT 0 UNION ALL SELECT i + 1 FROM n LIMIT {movements})
                INSERT INTO Movements SELECT i + 1, i % 7, 'delivery note ' || i FROM n;
            INSERT INTO Products SELECT Id, 'Product ' || Id FROM Movements LIMIT {ProductCount};
            """;
        scope.ServiceProvider.GetRequiredService<StoreContext>().Database.ExecuteSqlRaw(script);
    }
}

public sealed class Catalog(StoreContext store, IMemoryCache cache)
{
    public Task<Product> FindAsync(int id) => store.Products.AsNoTracking().SingleAsync(product => product.Id == id);

    public Task<Product> FindCachedAsync(int id) => cache.GetOrCreateAsync($"product:{id}", entry =>
    {
        entry.SlidingExpiration = TimeSpan.FromMinutes(5);
        return FindAsync(id);
    });
}

public sealed class SalesReports(NpgsqlDataSource database)
{
    public async Task<object> TotalAsync()
    {
        await using var connection = await database.OpenConnectionAsync(); // @open-connection
        await using var command = new NpgsqlCommand("SELECT sum(total) FROM sales", connection);
        return await command.ExecuteScalarAsync(); // @query
    }

    /// <summary>The fault: the connection is never closed.</summary>
    public async Task<string> VersionAsync()
    {
        var connection = await database.OpenConnectionAsync(); // @leak-connection
        return connection.ServerVersion;
    }
}
