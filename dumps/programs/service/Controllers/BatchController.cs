using Microsoft.AspNetCore.Mvc;
using Microsoft.Extensions.Caching.Memory;
using Store.Services;

namespace Store.Controllers;

/// <summary>The actions that leak. Each handles a batch, since a request for every item would take too long.</summary>
[ApiController, Route("api")]
public sealed class BatchController : ControllerBase
{
    public const int BatchSize = 100;
    public const int LargeBatchSize = 4000;
    public const int ChangesPerBasket = 50;

    static IEnumerable<int> Batch(int id, int size = BatchSize) => Enumerable.Range(id * size, size);

    [HttpPost("searches/{id}")]
    public void Search(int id, OrderRequest order, [FromServices] IMemoryCache cache)
    {
        foreach (int page in Batch(id, LargeBatchSize))
            cache.Set($"search:{page}:{Request.Query["token"]}", new SearchResult(page, order.Note.PadRight(600)));
    }

    [HttpPost("recommendations/{id}")]
    public void Recommend(int id, [FromServices] IMemoryCache cache)
    {
        foreach (int customer in Batch(id, LargeBatchSize)) cache.Set($"recommended:{customer}", new Recommendation(customer, new int[50]));
    }

    [HttpPost("invoices/{id}")]
    public void Invoice(int id, [FromServices] InvoiceService invoices)
    {
        foreach (int invoice in Batch(id, LargeBatchSize)) invoices.Render(invoice);
    }

    [HttpPost("jobs/{id}")]
    public void RunJobs(int id, [FromServices] JobRunner jobs)
    {
        foreach (int _ in Batch(id, LargeBatchSize)) jobs.Run();
    }

    [HttpGet("movements/{id}")]
    public int Movements(int id, [FromServices] MovementArchive archive) => archive.Total(id * LargeBatchSize, (id + 1) * LargeBatchSize);

    [HttpPost("sessions/{id}")]
    public void OpenSessions(int id)
    {
        foreach (int _ in Batch(id, LargeBatchSize)) new Session();
    }

    [HttpPost("reminders/{id}")]
    public void Remind(int id)
    {
        foreach (int _ in Batch(id, LargeBatchSize)) new Reminder();
    }

    [HttpPost("baskets/{id}")]
    public void FillBaskets(int id, [FromServices] BasketStore baskets)
    {
        foreach (int customer in Batch(id))
            for (int product = 0; product < ChangesPerBasket; product++) baskets.Open(customer).Add(product);
    }

    [HttpPost("audits/{id}")]
    public void Audit(int id, OrderRequest order)
    {
        foreach (int entry in Batch(id, LargeBatchSize)) AuditTrail.Record($"{entry}: {order.Note}".PadRight(230));
    }

    [HttpGet("feeds/{id}")]
    public void Feeds(int id)
    {
        foreach (int _ in Batch(id)) FeedWriter.CreateSerializer();
    }

    [HttpPost("rules/{id}")]
    public void TryRules(int id, [FromServices] RuleEngine rules)
    {
        foreach (int rule in Batch(id)) rules.TryOut(rule);
    }

    [HttpPost("subscriptions/{id}")]
    public void Subscribe(int id, [FromServices] Subscriptions subscriptions)
    {
        foreach (int _ in Batch(id)) subscriptions.Subscribe();
    }

    [HttpPost("uploads/{id}")]
    public void Upload(int id, [FromServices] UploadSpool spool)
    {
        foreach (int upload in Batch(id)) spool.Begin(upload);
    }

    [HttpPost("labels/{id}")]
    public async Task PrintLabels(int id, [FromServices] LabelPrinters printers)
    {
        foreach (int label in Batch(id)) await printers.ConnectAsync(label);
    }

    [HttpPost("imports/{id}")]
    public int Import(int id, OrderRequest order) => Batch(id, 10 * BatchSize).Count(_ => RowImporter.TryImport(order.Note));
}
