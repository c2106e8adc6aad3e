using System.Diagnostics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace Debugging;

/// <summary>Stops the main thread under frames of every kind. Methods named Mine… are the user's, and Not… are not.</summary>
static unsafe class Program
{
    static readonly Facts Lines = new();
    static Exception caught;

    static void Main()
    {
        try { MineThrowing(); } catch (Exception error) { caught = error; }
        MineOuter();
    }

    public static void Mark(string name, Action next, [CallerLineNumber] int line = 0)
    {
        Lines[name] = line;
        next();
    }

    static void MineThrowing() => Vendor.Library.Call(NotThrowing);

    [DebuggerHidden]
    static void NotThrowing() => int.Parse("no number");

    static void MineOuter()
    {
        Mark("outer", NotHidden);
    }

    [DebuggerHidden]
    static void NotHidden() => NotStepping(0);

    [DebuggerStepThrough]
    static void NotStepping(int depth)
    {
        Action lambda = () => NotLocal();
        lambda();
        void NotLocal() => _ = NotProperty + depth;
    }

    [DebuggerNonUserCode]
    static int NotProperty
    {
        get
        {
            Vendor.Library.Call(Asynchronous.MineEntry);
            return 0;
        }
    }

    public static void MineInner()
    {
        Embedded.Call(Stop);
    }

    static void Stop()
    {
        byte* bytes = (byte*)NativeMemory.AllocZeroed(256);
        for (int index = 0; index < 128; index++) bytes[index] = (byte)(index * 3 + 0x41);
        *(double*)(bytes + 128) = -2.5;
        *(float*)(bytes + 136) = 0.1f;
        const string text = "say \"grüß\" to a line that is longer than one row";
        Fixture.Report(new Facts
        {
            ["lines"] = Lines,
            ["bytes"] = Fixture.Hex((nint)bytes),
            ["text"] = text,
            ["utf8"] = Fixture.Hex(Marshal.StringToCoTaskMemUTF8(text)),
            ["utf16"] = Fixture.Hex(Marshal.StringToCoTaskMemUni(text)),
            ["domain"] = AppDomain.CurrentDomain.FriendlyName,
            ["exception"] = Fixture.AddressOf(caught),
        });
        Fixture.WaitForDump();
        Fixture.Report(new Facts
        {
            ["hierarchies"] = new Facts
            {
                ["NumberStore"] = Reflected.Hierarchy("Debugging.NumberStore"),
                ["Watched"] = Reflected.Hierarchy("Debugging.Watched"),
            },
        });
    }
}

static class Asynchronous
{
    public static void MineEntry() => NotAsync().Wait();

    [DebuggerNonUserCode]
    static async Task NotAsync()
    {
        await Task.CompletedTask;
        NotClass.Run();
    }

    public static async Task MineAsync()
    {
        await Task.CompletedTask;
        Action lambda = () => Program.MineInner();
        lambda();
    }
}

[DebuggerNonUserCode]
static class NotClass
{
    public static void Run() => Items().GetEnumerator().MoveNext();

    static IEnumerable<Task> Items()
    {
        yield return Asynchronous.MineAsync();
    }
}
