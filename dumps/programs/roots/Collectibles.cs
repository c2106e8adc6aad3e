using System.Reflection.Emit;
using System.Runtime.CompilerServices;
using System.Runtime.Loader;
using static Roots.Tracker;

namespace Roots;

/// <summary>Used only in further copies of this assembly, each in a collectible context.</summary>
public class Plug
{
    public static object Held;
    [ThreadStatic] public static object PerThread;

    public Plug(object held, object perThread)
    {
        Held = held;
        PerThread = perThread;
    }

    public static void Run(Func<bool> park) => park();
}

static unsafe class Collectibles
{
    const int LongestManifest = 32_000;

    static object instance;
    static AssemblyLoadContext starting;

    public static void Build()
    {
        instance = Alive("collectibleInstance", Load(
            out var kept,
            Alive("collectibleStatic", new ByCollectibleStatic()),
            Alive("collectibleThreadStatic", new ByCollectibleThreadStatic())));
        kept.Unload();

        Load(out var dropped, Dead("deadCollectibleStatic", new DeadCollectibleStatic()), null);
        dropped.Unload();

        // Through a pointer, because a delegate would keep the context alive itself.
        Start("collectibleMethod", () => LoadRunner()(Park));
        starting.Unload();
        Start("dynamicMethod", RunDynamicMethod);
    }

    public static Type CopyOf(Type type, AssemblyLoadContext context) =>
        context.LoadFromStream(new MemoryStream(OwnImage())).GetType(type.FullName);

    static byte[] OwnImage()
    {
        if (typeof(Plug).Assembly.Location is { Length: > 0 } path) return File.ReadAllBytes(path);
        // A single-file app lists each file as three 64-bit numbers (offset, size, compressed size), a kind and a name.
        // The list is read from the end of the host alone, because a large array could start a collection.
        using var host = new BinaryReader(File.OpenRead(Environment.ProcessPath));
        host.BaseStream.Seek(-LongestManifest, SeekOrigin.End);
        byte[] manifest = host.ReadBytes(LongestManifest);
        int entry = manifest.AsSpan().LastIndexOf("\tRoots.dll"u8) - 25;
        host.BaseStream.Position = BitConverter.ToInt64(manifest, entry);
        return host.ReadBytes(BitConverter.ToInt32(manifest, entry + 8));
    }

    static object Load(out AssemblyLoadContext context, object held, object perThread)
    {
        context = new AssemblyLoadContext(null, isCollectible: true);
        return Activator.CreateInstance(CopyOf(typeof(Plug), context), held, perThread);
    }

    static delegate*<Func<bool>, void> LoadRunner()
    {
        object plug = Load(out starting, Alive("collectibleMethod", new ByCollectibleMethod()), null);
        return (delegate*<Func<bool>, void>)plug.GetType().GetMethod(nameof(Plug.Run)).MethodHandle.GetFunctionPointer();
    }

    [MethodImpl(Stacks.Optimized)]
    static void RunDynamicMethod() => Emit()();

    [MethodImpl(MethodImplOptions.NoInlining)]
    static Action Emit()
    {
        var method = Alive("dynamicMethod", new DynamicMethod("Parked", null, null, typeof(Collectibles)));
        ILGenerator il = method.GetILGenerator();
        // Twice, so that the first call is no tail call.
        for (int i = 0; i < 2; i++)
        {
            il.Emit(OpCodes.Call, typeof(Tracker).GetMethod(nameof(Park)));
            il.Emit(OpCodes.Pop);
        }
        il.Emit(OpCodes.Ret);
        return method.CreateDelegate<Action>();
    }
}
