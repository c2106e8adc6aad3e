using System.Globalization;
using System.Runtime.CompilerServices;

[Flags]
enum Access { Read = 1, Write = 2, Delete = 4 }

interface IPet { }

class Animal { public string Name = "animal"; }

class Dog : Animal, IPet { public new string Name = "dog"; }

class Holder<T> { public T Value; }

static class Statics { public static (int X, int Y) Origin = (3, 4); }

/// <summary>Reports what C# makes of each expression, and waits in the frame in which they have these values.</summary>
class Program
{
    readonly Facts expressions = new();

    int i = 7, big = int.MaxValue, least = int.MinValue;
    byte small = 200;
    char letter = 'c';
    uint unsigned = 4_000_000_000;
    long wide = 5_000_000_123;
    ulong huge = ulong.MaxValue;
    bool yes = true;
    double ratio = 0.1;
    float single = 1.1f;
    decimal price = 19.99m;
    string name = "Ada", nobody;
    Access access = Access.Read | Access.Write;
    DayOfWeek day = DayOfWeek.Thursday;
    object boxed = 41, text = "boxed";
    Dog dog = new();
    Animal pet;
    int? some = 4, none;
    DateTime start = new(2024, 2, 28, 22, 0, 0, DateTimeKind.Utc), end = new(2024, 3, 1, 1, 30, 15, DateTimeKind.Utc);
    TimeSpan stay = TimeSpan.FromMinutes(150);
    int[] numbers = [10, 20, 30];

    (int Id, string Label) pair = (1, "one");
    (int First, (int X, int Y) Inner, int Last) nested = (1, (2, 3), 4);
    (int A, int B, int C, int D, int E, int F, int G, int H, int I) many = (1, 2, 3, 4, 5, 6, 7, 8, 9);
    List<(string Player, int Score)> pairs = [("a", 10), ("b", 20)];
    (int Row, int Column)[] grid = [(5, 6)];
    Dictionary<string, (int Low, int High)> byName = new() { ["a"] = (1, 9) };
    (int Left, int Right)? maybe = (8, 9);
    Holder<(int Code, bool IsFinal)> holder = new() { Value = (404, true) };

    (int Width, int Height) Property { get; } = (640, 480);

    static void Main() => new Program().Run((2, 12));

    void Run((int From, int To) parameter)
    {
        pet = dog;
        (int Count, string Unit) local = (3, "kg");
        Note(i + 1);
        Note(i - big);
        Note(big + 1);
        Note(big * big);
        Note(-i);
        Note(-least);
        Note(~i);
        Note(+small);
        Note(i / 2);
        Note(-i / 2);
        Note(-i % 4);
        Note(i + 2 * 3 - 4 / 2);
        Note((i + 2) * 3);
        Note(i - -1);
        Note(i-1);
        Note(small + small);
        Note(~small);
        Note(letter + 1);
        Note(letter - 'a');
        Note((char)(letter + 1));
        Note(unsigned + 1);
        Note(unsigned + i);
        Note(unsigned * 2);
        Note(-unsigned);
        Note(unsigned - 4000000001);
        Note(wide * wide);
        Note(wide + i);
        Note(huge + 1);
        Note(huge / 3);
        Note(huge * 2);
        Note(i + 1L);
        Note(i + 1u);
        Note(2147483647L + 1);
        Note(4000000000 + i);
        Note(0xFF & i);
        Note(-2147483648 + i);
        Note(i << 2);
        Note(i << 33);
        Note(wide << 33);
        Note(-i >> 1);
        Note(-i >>> 28);
        Note(unsigned >> 4);
        Note(1 << i + 1);
        Note(i & 3);
        Note(i | 8);
        Note(i ^ 5);
        Note(i | 8 & 3 ^ 1);
        Note((i & 1) == 1);
        Note(yes & !yes);
        Note(yes ^ yes);
        Note(yes | i > 9);
        Note(i / 2.0);
        Note(ratio * 3);
        Note(ratio + 0.2);
        Note(ratio / 0);
        Note(ratio % 0.03);
        Note(single * 3);
        Note(single + ratio);
        Note(single / 3f);
        Note(single * wide);
        Note(1e3 + i);
        Note(price * 3);
        Note(price + 0.010m);
        Note(price - i);
        Note(price / 3);
        Note(price / 0.5m);
        Note(100m / 8);
        Note(1.00m / 1);
        Note(1m / 3 * 3);
        Note(price % 2);
        Note(-price);
        Note(price * price / 7 * price);
        Note(price * 2 > 39.97m);
        Note(name + "!");
        Note(name + i);
        Note(i + 1 + name);
        Note(name + i + 1);
        Note(name + letter);
        Note(name + yes);
        Note(name + nobody);
        Note(name + price);
        Note(name + ratio * 1e30);
        Note(name + ratio / 1e4);
        Note(name + access);
        Note(name + stay);
        Note((name + "x").Length);
        Note(access & Access.Write);
        Note(access | Access.Delete);
        Note((access & Access.Read) != 0);
        Note(access & ~Access.Read);
        Note(day + 1);
        Note(day - DayOfWeek.Monday);
        Note((int)access);
        Note((Access)6);
        Note((DayOfWeek)2);
        Note((byte)big);
        Note((sbyte)small);
        Note((short)unsigned);
        Note((uint)-i);
        Note((long)big + 1);
        Note((ulong)-i);
        Note((int)wide);
        Note((int)-2.9);
        Note((int)price);
        Note((double)i / 2);
        Note((float)ratio);
        Note((double)single);
        Note((decimal)ratio);
        Note((decimal)single);
        Note((double)price);
        Note((decimal)i / 2);
        Note((int)letter);
        Note((System.Int64)i);
        Note((int)boxed + 1);
        Note((string)text);
        Note(((Dog)pet).Name);
        Note(((Animal)dog).Name);
        Note(((IPet)dog) == pet);
        Note(some + 1);
        Note(none + 1);
        Note((long?)some);
        Note((int?)none);
        Note(end - start);
        Note(start + stay);
        Note(end - stay);
        Note(stay + stay);
        Note(-stay);
        Note(stay * 2);
        Note(stay / 4);
        Note(stay / stay);
        Note(end - start > stay);
        Note((end - start).TotalSeconds);
        Note(stay.TotalMinutes);
        Note(start.Ticks);
        Note(numbers[i - 6]);
        Note(numbers[numbers.Length - 1] * 2);
        Note(pair.Id);
        Note(pair.Item2);
        Note(pair.Label);
        Note(nested.Inner.Y);
        Note(nested.Last);
        Note(many.I);
        Note(many.B);
        Note(pairs[1].Score);
        Note(grid[0].Row);
        Note(byName["a"].High);
        Note(maybe.Value.Left);
        Note(Property.Width);
        Note(holder.Value.Code);
        Note(Statics.Origin.Y);
        Note(local.Count);
        Note(local.Unit);
        Note(parameter.To);
        Report();
    }

    /// <summary>Also links a young and an older object to a large one, and that to another young one.</summary>
    unsafe void Report()
    {
        var large = new object[20_000];
        object[] older = [large];
        GC.Collect(0);
        object[] young = [large];
        large[9] = new Dog();
        var generations = new Facts
        {
            ["young"] = Fixture.Identify(young),
            ["older"] = Fixture.Identify(older),
            ["large"] = Fixture.AddressOf(large),
            ["leaf"] = Fixture.AddressOf(large[9]),
        };
        fixed (char* characters = "Lovelace, Ada and Babbage, Charles")
        {
            Fixture.Report(new Facts
            {
                ["expressions"] = expressions,
                ["generations"] = generations,
                ["characters"] = Fixture.Hex((nint)characters),
            });
            Fixture.WaitForDump();
        }
    }

    void Note(object value, [CallerArgumentExpression(nameof(value))] string expression = null) =>
        expressions[expression] = new Facts
        {
            ["type"] = value?.GetType().FullName,
            ["value"] = value is DateTime date ? date.ToString("s") + "Z" : Convert.ToString(value, CultureInfo.InvariantCulture),
        };
}
