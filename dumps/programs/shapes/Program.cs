using System.Runtime.CompilerServices;

namespace Shapes;

class Link(object next) { public object Next = next; }
class Target;
class Pair<TFirst, TSecond> { public object Next; }

/// <summary>Heaps that break a loop tuned on a tree. Each reports a root, how many objects it reaches, and a far one.</summary>
static class Program
{
    static object root;
    static readonly ManualResetEventSlim Never = new(false, spinCount: 0);

    static void Main(string[] args)
    {
        Build(args[0], out int reachable, out WeakReference far);
        GC.Collect(2, GCCollectionMode.Forced, blocking: true, compacting: true);
        Report(reachable, far);
        Fixture.WaitForDump();
    }

    [MethodImpl(MethodImplOptions.NoInlining)]
    static void Build(string shape, out int reachable, out WeakReference far)
    {
        var target = new Target();
        far = new WeakReference(target);
        (root, reachable) = shape switch
        {
            "types" => ManyTypes(target),
            "list" => List(target, 10_000_000),
            "referrers" => Referrers(target, 5_000_000),
            "threads" => Threads(target, 2_000),
            "array" => HugeArray(target),
            _ => throw new ArgumentException(shape),
        };
    }

    [MethodImpl(MethodImplOptions.NoInlining)]
    static void Report(int reachable, WeakReference far) =>
        Fixture.Report(new() { ["reachableFromRoot"] = reachable, ["root"] = Fixture.Identify(root), ["far"] = Fixture.Identify(far.Target) });

    /// <summary>50,625 types, whose instances take turns.</summary>
    static (object, int) ManyTypes(Target target)
    {
        Type[] plain = [typeof(bool), typeof(char), typeof(sbyte), typeof(byte), typeof(short), typeof(ushort), typeof(int), typeof(uint), typeof(long), typeof(ulong), typeof(float), typeof(double), typeof(decimal), typeof(string), typeof(object)];
        static Type[] Pairs(Type[] parts) => [.. parts.SelectMany(first => parts.Select(second => typeof(Pair<,>).MakeGenericType(first, second)))];
        Type[] types = Pairs(Pairs(plain));
        var objects = new object[types.Length * 100 + 1];
        for (int i = 0; i < objects.Length - 1; i++) objects[i] = RuntimeHelpers.GetUninitializedObject(types[i % types.Length]);
        objects[^1] = target;
        return (objects, objects.Length + 1);
    }

    /// <summary>Each link refers to an older one, so the list runs against the order of addresses.</summary>
    static (object, int) List(Target target, int links)
    {
        object head = target;
        for (int i = 0; i < links; i++) head = new Link(head);
        return (head, links + 1);
    }

    static (object, int) Referrers(Target target, int count)
    {
        var links = new Link[count];
        for (int i = 0; i < count; i++) links[i] = new Link(target);
        return (links, count + 2);
    }

    /// <summary>Every thread holds the target from its stack.</summary>
    static (object, int) Threads(Target target, int count)
    {
        using var started = new CountdownEvent(count);
        for (int i = 0; i < count; i++) new Thread(Hold, maxStackSize: 256 << 10) { IsBackground = true }.Start(new Link(target));
        started.Wait();
        return (new Link(target), 2);

        void Hold(object link)
        {
            started.Signal();
            Never.Wait();
            GC.KeepAlive(link);
        }
    }

    /// <summary>2.4 GB of references, most of them null, with the target in the last.</summary>
    static (object, int) HugeArray(Target target)
    {
        const int Length = 300_000_000, Spacing = 300;
        var slots = new object[Length];
        for (int i = 0; i < Length; i += Spacing) slots[i] = new Link(null);
        slots[^1] = target;
        return (slots, Length / Spacing + 2);
    }
}
