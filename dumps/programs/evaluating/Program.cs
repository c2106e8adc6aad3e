using System.Diagnostics;

namespace Evaluating;

/// <summary>
/// The program for the tests of calls, changes and exceptions under the debugger. Its argument names a method of this
/// class. A comment in square brackets marks a line that a test looks for.
/// </summary>
static class Program
{
    static string Motto = "old";
    static int Ticks;

    // With this, the statics are set before Main runs.
    static Program() { }

    static void Main(string[] args)
    {
        switch (args[0])
        {
            case "Values": Values(1); break;
            case "Throws": Throws(); break;
            case "Workers": Workers(); break;
        }
    }

    static void Values(int argument)
    {
        var dog = new Dog("Rex", Size.Small) { Tally = { Label = "own" } };
        var kennel = new Kennel();
        var dogs = new List<Dog> { dog };
        var scores = new Dictionary<string, double> { ["a"] = 1 };
        string[] words = ["x", "y"];
        var tally = new Tally { Count = 5, Label = "local" };
        int count = 3, captured = 4;
        Func<int> read = () => captured;
        // The objects become old, so a new object that only they refer to survives only if the GC was told.
        GC.Collect();
        GC.Collect();
        Console.WriteLine($"dog {dog.Greet("you")} | {kennel.Describe(1.5)} | {Tools.Mixed(true, 'c', 0.5f, 1.25m, 7, tally)}");
        count++; // [first]
        Console.WriteLine($"count {count}"); // [second]
        for (int round = 0; round < 3; round++)
        {
            GC.Collect(0);
            for (int index = 0; index < 10_000; index++) GC.KeepAlive(new string('#', 9));
        }
        Console.WriteLine($"end {argument} {read()} {Motto} {tally} {words[1]} {scores["a"]} {dogs[0].Name} {kennel.Item?.Name}");
        Console.WriteLine($"fields {dog.Size} {dog.Age} {dog.Price} {dog.Tag} {dog.Tally} getters {Dog.Getters}");
    }

    static void Throws()
    {
        Debugger.Log(0, "log", "a message");
        for (int index = 0; index < 300; index++)
            try { throw new TimeoutException(); } catch (TimeoutException) { }
        Try(() => int.Parse("twelve")); // [parse]
        Try(() => throw new ArgumentNullException("name")); // [null]
        Try(() => throw new ArgumentException("plain")); // [plain]
        var thread = new Thread(() => Console.WriteLine("thread runs"));
        thread.Start();
        thread.Join();
        throw new InvalidOperationException("the end"); // [unhandled]
    }

    static void Try(Action action)
    {
        try { action(); } catch (Exception error) { Console.WriteLine($"caught {error.GetType()} {error.Message}"); }
    }

    /// <summary>The worker holds the gate nearly all the time.</summary>
    static void Workers()
    {
        new Thread(() =>
        {
            while (true)
            {
                lock (Tools.Gate) { Ticks++; Thread.Sleep(20); }
                Thread.Yield();
            }
        }) { IsBackground = true }.Start();
        for (int round = 0; round < 20_000; round++)
        {
            Console.WriteLine($"tick {round} {Ticks}"); // [tick]
            Thread.Sleep(30);
        }
    }
}
