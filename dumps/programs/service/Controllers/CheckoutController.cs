using Microsoft.AspNetCore.Mvc;
using Store.Services;

namespace Store.Controllers;

/// <summary>The actions that hang.</summary>
[ApiController, Route("api")]
public sealed class CheckoutController(PricingClient pricing, ShippingClient shipping, InventoryClient inventory) : ControllerBase
{
    [HttpPost("orders/{id}/quote")]
    public async Task<IActionResult> Quote(int id, OrderRequest order) => Ok(await shipping.GetQuoteAsync(id, order)); // @quote

    [HttpGet("stock/{id}")]
    public async Task<IActionResult> Stock(int id) => Ok(await inventory.CountAsync(id));

    /// <summary>Small enough for the JIT to inline it into the lambda_method through which MVC calls it.</summary>
    [HttpGet("prices/{id}")]
    public decimal Price(int id) => pricing.GetPriceAsync(id).Result; // @result

    [HttpGet("reports/sales/{id}")]
    public async Task<IActionResult> Sales([FromServices] SalesReports reports) => Ok(await reports.TotalAsync());

    [HttpGet("reports/version/{id}")]
    public async Task<IActionResult> Version([FromServices] SalesReports reports) => Ok(await reports.VersionAsync());

    [HttpPost("reservations/{id}")]
    public async Task<IActionResult> Reserve(int id, OrderRequest order, [FromServices] StockLedger ledger) =>
        Ok(await ledger.ReserveAsync(id * order.Quantity));

    [HttpGet("reservations/{id}/total")]
    public IActionResult Reserved([FromServices] StockLedger ledger) => Ok(ledger.Reserved());

    [HttpPost("tariffs/refresh")]
    public void RefreshTariffs([FromServices] TariffTable tariffs) => tariffs.Refresh();

    [HttpGet("tariffs/{id}")]
    public IActionResult Tariff(int id, [FromServices] TariffTable tariffs) => Ok(tariffs.Covers(id));

    [HttpGet("carriers/{id}")]
    public IActionResult Carrier(int id, [FromServices] CarrierDirectory carriers) => Ok(carriers.Find(id));

    [HttpPost("settings/reload")]
    public void ReloadSettings() => Settings.Reload();

    [HttpGet("taxes/{id}")]
    public IActionResult Tax() => Ok(TaxRules.Percent());

    [HttpGet("currencies/{id}")]
    public IActionResult Currency() => Ok(Currencies.Count());

    [HttpGet("regions/{id}")]
    public IActionResult Region() => Ok(Regions.Count());

    [HttpPost("accounts/{id}/charge")]
    public void Charge([FromServices] Accounts accounts) => accounts.Charge();

    [HttpPost("accounts/{id}/refund")]
    public void Refund([FromServices] Accounts accounts) => accounts.Refund();

    [HttpPost("notes/{id}/check")]
    public IActionResult CheckNote(OrderRequest order, [FromServices] SearchService search) => Ok(search.IsPlainText(order.Note));
}
