using System.Reflection;

namespace Aot
{
    /// <summary>Runs the program that the first argument names. One publish serves them all, since each takes long.</summary>
    static class Launcher
    {
        static void Main(string[] args)
        {
            string space = char.ToUpperInvariant(args[0][0]) + args[0][1..];
            MethodInfo main = Type.GetType($"{space}.Program").GetMethod("Main", BindingFlags.Static | BindingFlags.NonPublic);
            if (main.GetParameters().Length == 0) main.CreateDelegate<Action>()();
            else main.CreateDelegate<Action<string[]>>()(args[1..]);
        }
    }
}

// These parts of `roots` load or emit code, which Native AOT cannot.
namespace Roots
{
    static class Collectibles { public static void Build() { } }

    static class Transitions { public static void Build() { } }

    static class Rarities { public static void Build() { } }
}
