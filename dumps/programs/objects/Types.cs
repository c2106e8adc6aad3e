namespace Objects;

class Gen0Item { public int Index; }
class Gen1Item { public int Index; public long Padding; }
class Gen2Item { public int Index; public long Padding, MorePadding; }
class WorkerItem { public int Index; }
class Gate { }
struct LargeCell { public long Value; }
struct PinnedCell { public long Value; }
struct GapCell { public long Value; }

class Größe { public int Länge = 12; }
class 注文 { public string 名前 = "抹茶"; }

class Outer
{
    public class Inner
    {
        public class Innermost { public int Depth = 3; }
    }
}

class Box<T>
{
    public T Content;

    public class Lid<TLabel>
    {
        public T Content;
        public TLabel Label;
    }
}

enum Color { Red, Green, Blue }
enum Slope : sbyte { Down = -1, Flat, Up }
enum Distance : long { Behind = long.MinValue, Far = (1L << 53) + 1 }
enum Mask : ulong { Top = 1UL << 63 }
[Flags] enum Access : ushort { None = 0, Read = 1, Write = 2, Execute = 4 }

record struct Point(int X, int Y)
{
    public int X = X, Y = Y;
}

struct Line { public Point From, To; public string Label; }
struct Pair<TFirst, TSecond> { public TFirst First; public TSecond Second; }

class Integers
{
    public bool True = true, False = false;
    public char Letter = 'Ж';
    public sbyte SByte = sbyte.MinValue;
    public byte Byte = byte.MaxValue;
    public short Int16 = short.MinValue;
    public ushort UInt16 = ushort.MaxValue;
    public int Int32 = int.MinValue;
    public uint UInt32 = uint.MaxValue;
    public long Int64 = long.MinValue, BeyondDouble = (1L << 53) + 1;
    public ulong UInt64 = ulong.MaxValue;
    public nint IntPtr = -2;
    public nuint UIntPtr = nuint.MaxValue;
}

unsafe class Primitives : Integers
{
    public float Single = 0.1f, SingleMax = float.MaxValue;
    public double Double = -1234.5678, NaN = double.NaN, NegativeInfinity = double.NegativeInfinity;
    public double Epsilon = double.Epsilon, NegativeZero = -0.0;
    public int* Pointer = (int*)0x1234_5678_9abc;
    public void* NullPointer = null;
    public delegate*<int, int> FunctionPointer = &Twice;

    static int Twice(int value) => 2 * value;
}

class Everything : Primitives
{
    public string Text = "some text", NullText = null;
    public object Reference = new Outer.Inner.Innermost();
    public int[] Numbers = { 1, 2, 3 };

    public Color Color = Color.Blue, UnnamedColor = (Color)42;
    public Slope Slope = Slope.Down;
    public Distance Far = Distance.Far, Behind = Distance.Behind;
    public Mask Mask = Mask.Top;
    public Access Flags = Access.Read | Access.Execute, NoFlags = Access.None, UnnamedFlags = (Access)9;
    public DayOfWeek Day = DayOfWeek.Friday;

    public decimal Price = -1234.50m, DecimalMax = decimal.MaxValue, DecimalTiny = 1e-28m;
    public DateTime Utc = new DateTime(2024, 2, 29, 13, 14, 15, DateTimeKind.Utc).AddTicks(1234567);
    public DateTime Local = new(1999, 12, 31, 23, 59, 59, DateTimeKind.Local);
    public DateTime Unspecified = new(1, 1, 1, 0, 0, 1, DateTimeKind.Unspecified);
    public DateTimeOffset Offset = new(2024, 3, 1, 22, 30, 0, TimeSpan.FromMinutes(-210));
    public DateOnly Date = new(2031, 7, 4);
    public TimeOnly Time = new(6, 7, 8, 9);
    public TimeSpan Span = new(1, 2, 3, 4, 5), NegativeSpan = TimeSpan.FromMinutes(-90);
    public Guid Guid = new("00112233-4455-6677-8899-aabbccddeeff");

    public int? SomeInt = -7, NoInt = null;
    public Color? SomeColor = Objects.Color.Green, NoColor = null;
    public Point? SomePoint = new Point(5, -6), NoPoint = null;

    public Point Point = new(3, -4);
    public Line Line = new() { From = new(1, 2), To = new(30, 40), Label = "diagonal" };
    public Pair<byte, long> ValuePair = new() { First = 8, Second = -9 };
    public Pair<string, Point> MixedPair = new() { First = "corner", Second = new(7, 8) };
}

class Statics
{
    public static int Number = -42;
    public static long Big = long.MaxValue;
    public static double Ratio = 2.5;
    public static Color Color = Color.Green;
    public static string Text = "static text";
    public static object Reference = new Outer.Inner(), Null = null;
    public static Point Point = new(11, 22);
    public static decimal Price = 19.99m;

    public int Instance = 1;
}

class GenericStatics<T>
{
    public static int Number;
    public static T Value;
}

class ThreadStatics
{
    [ThreadStatic] public static int Number;
    [ThreadStatic] public static string Text;
    [ThreadStatic] public static Point Point;
}

/// <summary>Loaded, but its static constructor never runs.</summary>
class Uninitialised
{
    public static int Number;
    public static string Text;

    static Uninitialised() => (Number, Text) = (99, "initialised");
}
