using Microsoft.EntityFrameworkCore;
using Npgsql;
using Polly;
using Serilog;
using Serilog.Events;
using Store.Scenarios;
using Store.Services;

namespace Store;

static class Program
{
    public const int InventoryConnections = 4;
    static readonly TimeSpan HttpTimeout = TimeSpan.FromMinutes(10);

    static void Main(string[] args)
    {
        var builder = WebApplication.CreateBuilder();
        builder.Host.UseSerilog((_, logger) => logger
            .MinimumLevel.Override("Microsoft", LogEventLevel.Warning)
            .MinimumLevel.Override("System", LogEventLevel.Warning)
            .Enrich.FromLogContext()
            .WriteTo.File("store.log", fileSizeLimitBytes: 8 << 20, rollOnFileSizeLimit: true, retainedFileCountLimit: 2)
            .WriteTo.Console(LogEventLevel.Error, standardErrorFromLevel: LogEventLevel.Error));
        AddInfrastructure(builder.Services, builder.Configuration);
        AddStore(builder.Services);

        var app = builder.Build();
        app.UseSerilogRequestLogging();
        app.UseMiddleware<AdmissionMiddleware>();
        app.MapControllers();

        app.Lifetime.ApplicationStarted.Register(() => Scenario.Start(args[0], app));
        app.Run();
    }

    static void AddInfrastructure(IServiceCollection services, IConfiguration configuration)
    {
        services.AddControllers();
        services.AddMemoryCache();
        services.AddDbContext<StoreContext>(options => options.UseSqlite("Data Source=store.db"));
        services.AddSingleton(_ => NpgsqlDataSource.Create(configuration.GetConnectionString("Reports")));
        services.Configure<HostOptions>(host => host.BackgroundServiceExceptionBehavior = BackgroundServiceExceptionBehavior.Ignore);

        AddClient<PricingClient>("Pricing");
        AddClient<ShippingClient>("Shipping");
        AddClient<InventoryClient>("Inventory")
            .ConfigurePrimaryHttpMessageHandler(() => new SocketsHttpHandler { MaxConnectionsPerServer = InventoryConnections });

        IHttpClientBuilder AddClient<T>(string name) where T : class => services
            .AddHttpClient<T>(http =>
            {
                http.BaseAddress = new Uri(configuration[$"Downstream:{name}"]);
                http.DefaultRequestHeaders.Add("X-Api-Key", configuration["Downstream:ApiKey"]);
                http.Timeout = HttpTimeout;
            })
            .AddTransientHttpErrorPolicy(policy => policy.WaitAndRetryAsync(2, attempt => TimeSpan.FromMilliseconds(200 * attempt)));
    }

    static void AddStore(IServiceCollection services)
    {
        services.AddSingleton<Admission>();
        services.AddSingleton<OrderQueue>();
        services.AddHostedService<OrderWorker>();
        services.AddHostedService<HousekeepingWorker>();
        services.AddScoped<Catalog>();
        services.AddSingleton<SalesReports>();
        services.AddSingleton<StockLedger>();
        services.AddSingleton<TariffTable>();
        services.AddSingleton<CarrierDirectory>();
        services.AddSingleton<Accounts>();
        services.AddSingleton<SearchService>();
        services.AddTransient<InvoiceRenderer>();
        services.AddSingleton<InvoiceService>();
        services.AddSingleton<JobRunner>();
        services.AddSingleton<MovementArchive>();
        services.AddSingleton<BasketStore>();
        services.AddSingleton<RuleEngine>();
        services.AddSingleton<Subscriptions>();
        services.AddSingleton<UploadSpool>();
        services.AddSingleton<LabelPrinters>();
    }
}
