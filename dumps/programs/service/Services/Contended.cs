using System.Text.RegularExpressions;
using Store.Scenarios;

namespace Store.Services;

public sealed class StockLedger
{
    readonly SemaphoreSlim _gate = new(1, 1);
    int _reserved;

    /// <summary>The fault: the early return does not release the semaphore.</summary>
    public async Task<bool> ReserveAsync(int quantity)
    {
        await _gate.WaitAsync(); // @semaphore-async
        if (quantity <= 0) return false;
        _reserved += quantity;
        _gate.Release();
        return true;
    }

    public int Reserved()
    {
        Probe.Reach("waiter");
        _gate.Wait(); // @semaphore-sync
        int reserved = _reserved;
        _gate.Release();
        return reserved;
    }
}

/// <summary>The fault: the download happens inside the lock.</summary>
public sealed class TariffTable(ShippingClient shipping)
{
    readonly object _sync = new();
    string _tariffs = "";

    public void Refresh()
    {
        lock (_sync)
        {
            Probe.Reach("owner");
            _tariffs = shipping.Download("/tariffs"); // @lock-owner
        }
    }

    public bool Covers(int zone)
    {
        Probe.Reach("waiter");
        lock (_sync) // @lock-waiter
        {
            return _tariffs.Contains($"zone {zone}");
        }
    }
}

public sealed class CarrierDirectory
{
    readonly ShippingClient _shipping;
    readonly Lazy<string[]> _carriers;

    public CarrierDirectory(ShippingClient shipping)
    {
        _shipping = shipping;
        _carriers = new Lazy<string[]>(Load);
    }

    public string Find(int id)
    {
        Probe.Reach("caller");
        string[] carriers = _carriers.Value; // @lazy-waiter
        return carriers[id % carriers.Length];
    }

    string[] Load()
    {
        Probe.Reach("owner");
        return _shipping.Download("/carriers").Split(','); // @lazy-owner
    }
}

public sealed class SearchService
{
    /// <summary>The fault: the nested quantifiers take exponential time on a text that does not match.</summary>
    public const string Pattern = @"^(\w+\s?)*$";

    static readonly Regex Words = new(Pattern);

    public bool IsPlainText(string text)
    {
        Probe.Reach("spinner");
        if (!Words.IsMatch(text)) return false; // @regex
        return text.Length > 0;
    }
}
