using System.Buffers;
using Microsoft.AspNetCore.Mvc;
using Microsoft.Extensions.Caching.Memory;
using Store.Scenarios;
using Store.Services;

namespace Store.Controllers;

/// <summary>The actions that have no fault.</summary>
[ApiController, Route("api")]
public sealed class ShopController(PricingClient pricing, OrderQueue orders, ILogger<ShopController> logger) : ControllerBase
{
    public const int ImageBytes = 1 << 20;
    public const int ThumbnailBytes = 1 << 19;

    [HttpGet("products/{id}")]
    public async Task<object> Product(int id, [FromServices] Catalog catalog)
    {
        var product = await catalog.FindCachedAsync(id % StoreContext.ProductCount + 1);
        return new { product.Name, Price = await pricing.GetPriceAsync(product.Id) };
    }

    [HttpPost("orders/{id}")]
    public async Task<IActionResult> Order(int id, OrderRequest order, [FromServices] Catalog catalog)
    {
        var product = await catalog.FindAsync(id % StoreContext.ProductCount + 1);
        await orders.AddAsync(order with { ProductId = product.Id });
        return Accepted();
    }

    [HttpPost("quick-orders/{id}")]
    public async Task<object> QuickOrder(int id, OrderRequest order, [FromServices] IMemoryCache cache)
    {
        decimal price = await cache.GetOrCreateAsync($"price:{id}", _ => pricing.GetPriceAsync(id));
        await orders.AddAsync(order);
        return new { Total = price * order.Quantity };
    }

    [HttpPost("returns/{id}")]
    public async Task<IActionResult> Return(int id, OrderRequest order)
    {
        await orders.AddAsync(order with { ProductId = id, Quantity = -order.Quantity });
        return Accepted();
    }

    [HttpPost("images/{id}")]
    public async Task<IActionResult> Resize(int id)
    {
        byte[] image = ArrayPool<byte>.Shared.Rent(ImageBytes);
        byte[] thumbnail = ArrayPool<byte>.Shared.Rent(ThumbnailBytes);
        try
        {
            int length = await Request.Body.ReadAsync(image);
            await Probe.BurstHasPeaked.Task;
            image.AsSpan(0, length).CopyTo(thumbnail);
            return Ok(id);
        }
        finally
        {
            ArrayPool<byte>.Shared.Return(thumbnail);
            ArrayPool<byte>.Shared.Return(image);
        }
    }

    [HttpPost("events/{id}")]
    public IActionResult Track(int id)
    {
        for (int step = 0; step < 500; step++) logger.LogInformation("Visitor {Visitor} took step {Step}", id, step); // @log
        return Accepted();
    }
}
