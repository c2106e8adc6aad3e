using System.Runtime.CompilerServices;
using Store.Scenarios;

namespace Store.Services;

public static class Settings
{
    static readonly object Sync = new();
    static int _percent = 20;

    public static int ReadPercent()
    {
        lock (Sync) // @cctor-lock-wait
        {
            return _percent;
        }
    }

    public static void Reload()
    {
        lock (Sync)
        {
            Probe.Meet("other");
            _percent = TaxRules.Percent(); // @cctor-lock-other
        }
    }
}

/// <summary>The static constructor wants a lock whose owner needs this class.</summary>
public static class TaxRules
{
    static readonly int Standard;

    static TaxRules()
    {
        Probe.Meet("initializer");
        Standard = Settings.ReadPercent(); // @cctor-lock
    }

    [MethodImpl(MethodImplOptions.NoInlining)]
    public static int Percent() => Standard;
}

/// <summary>The static constructor waits for a task that needs this class.</summary>
public static class Currencies
{
    static readonly List<string> Codes = [];

    static Currencies()
    {
        var loading = Task.Run(() =>
        {
            Probe.Meet("other");
            Add("EUR"); // @cctor-task-other
        });
        Probe.Meet("initializer");
        loading.Wait(); // @cctor-task
    }

    public static int Count() => Codes.Count;

    static void Add(string code) => Codes.Add(code);
}

/// <summary>The static constructor joins a thread that needs this class.</summary>
public static class Regions
{
    static readonly List<string> Names = [];

    static Regions()
    {
        var loader = new Thread(() =>
        {
            Probe.Meet("other");
            Add("North"); // @cctor-join-other
        }) { Name = "Region loader", IsBackground = true };
        loader.Start();
        Probe.Meet("initializer");
        loader.Join(); // @cctor-join
    }

    public static int Count() => Names.Count;

    static void Add(string name) => Names.Add(name);
}

/// <summary>The two methods take the mutexes in opposite orders.</summary>
public sealed class Accounts
{
    readonly Mutex _customers = new();
    readonly Mutex _payments = new();

    public void Charge()
    {
        _customers.WaitOne();
        Probe.Meet("charge");
        _payments.WaitOne(); // @mutex-charge
        _payments.ReleaseMutex();
        _customers.ReleaseMutex();
    }

    public void Refund()
    {
        _payments.WaitOne();
        Probe.Meet("refund");
        _customers.WaitOne(); // @mutex-refund
        _customers.ReleaseMutex();
        _payments.ReleaseMutex();
    }
}
