using Xunit;

// The two hanging tests must run at the same time, on any number of processors.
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
        Hanging.Mark(nameof(WaitsForTheCourier));
        Thread.Sleep(Timeout.Infinite);
    }
}

public class AwaitingTests
{
    [Fact]
    public async Task AwaitsThePayment()
    {
        Hanging.Mark(nameof(AwaitsThePayment));
        await new TaskCompletionSource().Task;
    }
}

static class Hanging
{
    /// <summary>Tells whoever runs the tests that this one has begun.</summary>
    public static void Mark(string test) => File.WriteAllText(Path.Combine(Path.GetTempPath(), test), "");
}
