using System.Diagnostics;
using System.Runtime.CompilerServices;

namespace Stepping;

/// <summary>
/// The program for the tests of the live debugger. Its first argument names a method of a class in this folder, such as
/// Calls.Run. A comment in square brackets marks a line that a test looks for.
/// </summary>
static class Program
{
    static async Task<int> Main(string[] args)
    {
        string[] name = args[0].Split('.'); // [main]
        Console.WriteLine($"arguments {string.Join('|', args[1..])}");
        if (Type.GetType($"Stepping.{name[0]}").GetMethod(name[1]).Invoke(null, null) is Task task) await task;
        return 7;
    }
}

static class Say
{
    /// <summary>Prints a value with the line from which it was given, as in "total 6 at 12".</summary>
    [DebuggerNonUserCode, MethodImpl(MethodImplOptions.NoInlining)]
    public static void Value(string name, object value, [CallerLineNumber] int line = 0) =>
        Console.WriteLine($"{name} {value} at {line}");
}
