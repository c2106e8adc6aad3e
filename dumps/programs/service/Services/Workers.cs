using System.Threading.Channels;

namespace Store.Services;

public sealed class OrderQueue
{
    readonly Channel<OrderRequest> _orders = Channel.CreateUnbounded<OrderRequest>();

    public int Count => _orders.Reader.Count;

    public ValueTask AddAsync(OrderRequest order) => _orders.Writer.WriteAsync(order);

    public IAsyncEnumerable<OrderRequest> ReadAllAsync(CancellationToken stopping) => _orders.Reader.ReadAllAsync(stopping);
}

public sealed class OrderWorker(OrderQueue queue, ILogger<OrderWorker> logger) : BackgroundService
{
    protected override async Task ExecuteAsync(CancellationToken stopping)
    {
        await foreach (var order in queue.ReadAllAsync(stopping)) Fulfil(order);
    }

    void Fulfil(OrderRequest order)
    {
        if (order.Quantity < 0) throw new InvalidOperationException("An order has a negative quantity."); // @worker-throws
        logger.LogInformation("Fulfilled {Quantity} of product {ProductId}", order.Quantity, order.ProductId);
    }
}

public sealed class HousekeepingWorker(OrderQueue queue, ILogger<HousekeepingWorker> logger) : BackgroundService
{
    protected override async Task ExecuteAsync(CancellationToken stopping)
    {
        using var timer = new PeriodicTimer(TimeSpan.FromMinutes(10));
        while (await timer.WaitForNextTickAsync(stopping)) logger.LogInformation("{Count} orders wait", queue.Count);
    }
}
