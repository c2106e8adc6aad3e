using System.Diagnostics;
using System.Runtime.CompilerServices;

namespace Stepping;

class Order
{
    public int Id = 21;
    public string Buyer { get; set; } = "Ada";
}

static class Calls
{
    public static void Run()
    {
        var order = new Order();
        int total = 0;
        for (int round = 1; round <= 5; round++) // [for]
        {
            total = Add(total, round); // [call]
            Say.Value("total", total); // [total]
        }
        // [comment]
        total += order.Buyer.Length + Hidden() + Through(); // [passed]
        total += new[] { 1, 2 }.Count(IsOdd); // [linq]
        Vendor.Call(() =>
        {
            Say.Value("lambda", total); // [lambda]
        });
        foreach (int number in Numbers()) // [foreach]
            Say.Value("number", number); // [number]
        Say.Value("text", Echo("a")); // [generic]
        Say.Value("long", Echo(2L));
        Say.Value("sum", Add(0.5, 1));
        Say.Value("order", order.Id); // [end]
    }

    [MethodImpl(MethodImplOptions.NoInlining)]
    static int Add(int left, int right)
    {
        Say.Value("right", right); // [add]
        return left + right; // [sum]
    }

    static double Add(double left, double right) => left + right; // [overload]

    static bool IsOdd(int number) => number % 2 == 1; // [odd]

    static T Echo<T>(T value) => value; // [echo]

    [DebuggerHidden]
    static int Hidden() => 1;

    [DebuggerStepThrough]
    static int Through() => 2;

    static IEnumerable<int> Numbers()
    {
        yield return 10; // [first]
        yield return 20; // [second]
    }

    public static void Catch()
    {
        try
        {
            Fail(); // [fail]
        }
        catch (InvalidOperationException error) // [catch]
        {
            Say.Value("caught", error.Message); // [caught]
        }
        Debugger.Break(); // [break]
        Say.Value("read", Console.ReadLine());
    }

    static void Fail() => throw new InvalidOperationException("no");

    public static void Trace()
    {
        Outer(); // [trace]
        Say.Value("traced", 1); // [traced]
    }

    static int Outer() => Math.Abs(Inner(1)) + Inner(2); // [outer]

    static int Inner(int number) => IsOdd(number) ? 1 : 0;

    /// <summary>Loads this assembly again from its bytes, as a plug-in would be.</summary>
    public static void Plugin()
    {
        string path = typeof(Calls).Assembly.Location;
        var copy = System.Reflection.Assembly.Load(File.ReadAllBytes(path), File.ReadAllBytes(Path.ChangeExtension(path, "pdb")));
        copy.GetType("Stepping.Calls").GetMethod("Trace").Invoke(null, null);
    }
}

[DebuggerNonUserCode]
static class Vendor
{
    public static void Call(Action callback) => callback();
}
