using Xunit;

// The hanging tests must run at the same time, on any number of processors.
[assembly: CollectionBehavior(MaxParallelThreads = -1)]

namespace Checkout;

public class CrashingTests
{
    [Fact]
    public void TotalsAnEndlessBasket() => Assert.Equal(0, Total(0));

    static int Total(int depth) => Total(depth + 1) + 1;
}

public class SleepingTests
{
    [Fact]
    public void WaitsForTheCourier()
    {
        while (ForgottenTests.Refund?.IsAlive != false)
        {
            GC.Collect();
            Thread.Sleep(10);
        }
        Hanging.Mark(nameof(WaitsForTheCourier));
        Thread.Sleep(Timeout.Infinite);
    }
}

public class AwaitingTests
{
    static readonly TaskCompletionSource Payment = new();

    [Fact]
    public async Task AwaitsThePayment()
    {
        Hanging.Mark(nameof(AwaitsThePayment));
        await Payment.Task;
    }
}

/// <summary>Nothing refers to what this awaits, so a collection frees the test itself.</summary>
public class ForgottenTests
{
    public static volatile WeakReference Refund;

    [Fact]
    public async Task AwaitsTheRefund()
    {
        var refund = new TaskCompletionSource();
        Refund = new WeakReference(refund.Task);
        await refund.Task;
    }
}

static class Hanging
{
    /// <summary>Tells whoever runs the tests that this one has begun.</summary>
    public static void Mark(string test) => File.WriteAllText(Path.Combine(Path.GetTempPath(), test), "");
}
