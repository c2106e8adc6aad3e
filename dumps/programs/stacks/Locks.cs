using static Stacks.Parking;

namespace Stacks;

sealed class Account { }

sealed class Ledger { }

static class Locks
{
    static readonly Account Account = new();
    static readonly Ledger Ledger = new();
    static readonly object Thin = new(), Signal = new();
    static volatile bool areBothHeld;

    public static void StartAll()
    {
        Start("billing", () => TakeBoth(Account, Ledger));
        Start("audit", () => TakeBoth(Ledger, Account));
        areBothHeld = true;
        Start("third-waiter", WaitBehindDeadlock);
        Start("thin-holder", HoldThinLock);
        Start("monitor-wait", WaitForPulse);
    }

    public static Facts Describe() => new()
    {
        ["account"] = Describe(Account, "billing", 1, "audit", "third-waiter"),
        ["ledger"] = Describe(Ledger, "audit", 1, "billing"),
        ["thin"] = Describe(Thin, "thin-holder", 2),
        ["signal"] = Describe(Signal, null, 0, "monitor-wait"),
    };

    static Facts Describe(object gate, string owner, int timesEntered, params string[] waiters) =>
        new() { ["address"] = Fixture.AddressOf(gate), ["type"] = gate.GetType().ToString(), ["owner"] = owner, ["timesEntered"] = timesEntered, ["waiters"] = waiters };

    static void TakeBoth(object first, object second)
    {
        lock (first)
        {
            Arrive();
            while (!areBothHeld) Thread.Sleep(1);
            lock (second) { }
        }
    }

    static void WaitBehindDeadlock()
    {
        Arrive();
        lock (Account) { }
    }

    static void HoldThinLock()
    {
        lock (Thin)
        {
            lock (Thin) Park();
        }
    }

    static void WaitForPulse()
    {
        lock (Signal)
        {
            Arrive();
            Monitor.Wait(Signal);
        }
    }
}
