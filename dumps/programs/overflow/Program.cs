namespace Overflow;

/// <summary>Overflows a stack of more than 200,000 frames, in a cycle of three methods.</summary>
static class Program
{
    const int StackBytes = 8 << 20;

    static void Main()
    {
        Fixture.Report(new Facts { ["cycle"] = new[] { nameof(Expression), nameof(Term), nameof(Factor) } });
        var parser = new Thread(() => Expression(0), StackBytes) { Name = "parser" };
        parser.Start();
        parser.Join();
    }

    static int Expression(int depth) => Term(depth + 1) + 1;

    static int Term(int depth) => Factor(depth + 1) + 1;

    static int Factor(int depth) => Expression(depth + 1) + 1;
}
