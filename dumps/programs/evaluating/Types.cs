namespace Evaluating;

enum Size : byte { Small, Medium, Large }

struct Tally
{
    public int Count;
    public string Label;
    public int Bump() => ++Count;
    public override string ToString() => $"{Label}:{Count}";
}

abstract class Animal
{
    public string Name { get; set; } = "unnamed";
    public string Greet(string whom, int times = 2) => $"{Name} greets {whom} x{times}";
    public virtual string Sound() => "...";
}

class Dog : Animal
{
    public static int Getters;
    public Size Size;
    public int? Age;
    public decimal Price;
    public object Tag;
    public Tally Tally;

    public Dog() { }
    public Dog(string name, Size size) => (Name, Size) = (name, size);
    public int Computed => ++Getters * 10;
    public override string Sound() => "woof";
}

class Shelf<T>
{
    public T Item;
    public string Describe<TOther>(TOther other) => $"{typeof(T).Name} {typeof(TOther).Name} {other}";
}

class Kennel : Shelf<Dog> { }

static class Tools
{
    public static readonly object Gate = new();
    public static string Kind(int value) => $"int {value}";
    public static string Kind(long value) => $"long {value}";
    public static string Kind(double value) => $"double {value}";
    public static string Kind(string value) => $"string {value}";
    public static string Kind(object value) => $"object {value}";
    public static string Mixed(bool flag, char letter, float part, decimal price, int? age, Tally tally) =>
        $"{flag} {letter} {part} {price} {age} {tally}";
    public static Size Larger(Size size) => size + 1;
    public static T Same<T>(T value) => value;
    public static int Total(this IEnumerable<Animal> animals) => animals.Count();
    public static void Fail() => throw new FormatException("from a call");

    public static int Twice(int value)
    {
        return value * 2; // [twice]
    }

    public static void Forever()
    {
        Console.WriteLine("forever begins");
        while (true) { }
    }

    public static int Locked()
    {
        lock (Gate) return 1;
    }
}
