// Methods of every kind, with code of every tier.
using System.Diagnostics;
using System.Diagnostics.Tracing;
using System.Reflection;
using System.Reflection.Emit;

const BindingFlags Any = BindingFlags.Public | BindingFlags.NonPublic | BindingFlags.Static | BindingFlags.Instance;

using var compiled = new CompiledCode();
Tiers.LongLoop(200_000);
Tiers.Optimized(1);
Tiers.Unoptimized(1);
Tiers.NeverTier0(3);
Tiers.Once(1);
Handlers.Guarded("x");
Handlers.Faulting().ToList();
Native.strlen("text");
new Overloads().Add(1);
new Overloads.Inner().Run();
((IShape)new Square()).Area();
new Box<string>().Put("a");
new Box<int>().Put(1);
Box<string>.Convert("a", [1L]);
Box<int>.Convert(1, ["b"]);

var dynamic = new DynamicMethod("Twice", typeof(int), [typeof(int), typeof(Square), typeof(string[])]);
var il = dynamic.GetILGenerator();
il.BeginExceptionBlock();
il.Emit(OpCodes.Call, typeof(Thread).GetMethod("Yield"));
il.Emit(OpCodes.Pop);
il.BeginCatchBlock(typeof(IOException));
il.Emit(OpCodes.Pop);
il.EndExceptionBlock();
il.Emit(OpCodes.Ldarg_0);
il.Emit(OpCodes.Dup);
il.Emit(OpCodes.Add);
il.Emit(OpCodes.Ret);
var twice = dynamic.CreateDelegate<Func<int, Square, string[], int>>();
twice(2, default, null);

var emitted = AssemblyBuilder.DefineDynamicAssembly(new AssemblyName("Emitted"), AssemblyBuilderAccess.RunAndCollect)
    .DefineDynamicModule("Emitted").DefineType("Made", TypeAttributes.Public);
emitted.DefineMethod("Run", MethodAttributes.Public | MethodAttributes.Static).GetILGenerator().Emit(OpCodes.Ret);
var made = emitted.CreateType().GetMethod("Run");
made.Invoke(null, null);

var places = new List<string>();
var frames = new List<Facts>();
try { Lines.Outer(places); }
catch (InvalidOperationException error)
{
    places.Add(error.Message);
    places.Reverse();
    frames.AddRange(places.Zip(new StackTrace(error).GetFrames(), (place, frame) => new Facts
    {
        ["method"] = Fixture.Hex(frame.GetMethod().MethodHandle.Value),
        ["nativeOffset"] = frame.GetNativeOffset(),
        ["place"] = place,
    }));
}

// Until the runtime's events show that both a method of ours and a precompiled one have reached the last tier.
while (!compiled.HasTier1("Tiers.Hot") || !compiled.HasTier1("System.Version.CompareTo"))
{
    for (int i = 0; i < 100; i++) Tiers.Hot(i + CompareVersions());
    Thread.Sleep(20);
}

Fixture.Report(new Facts
{
    ["methods"] = new Facts
    {
        ["hot"] = Describe(typeof(Tiers).GetMethod("Hot")),
        ["longLoop"] = Describe(typeof(Tiers).GetMethod("LongLoop")),
        ["optimized"] = Describe(typeof(Tiers).GetMethod("Optimized")),
        ["unoptimized"] = Describe(typeof(Tiers).GetMethod("Unoptimized")),
        ["once"] = Describe(typeof(Tiers).GetMethod("Once")),
        ["never"] = Describe(typeof(Tiers).GetMethod("Never")),
        ["precompiled"] = Describe(typeof(Version).GetMethod("CompareTo", [typeof(Version)])),
        ["guarded"] = Describe(typeof(Handlers).GetMethod("Guarded")),
        ["faulting"] = Describe(Handlers.Faulting().GetType().GetMethod("MoveNext", Any)),
        ["pinvoke"] = Describe(typeof(Native).GetMethod("strlen")),
        ["generic"] = Describe(typeof(Box<int>).GetMethod("Convert").MakeGenericMethod(typeof(string))),
        ["array"] = Describe(typeof(Square[,]).GetMethod("Set")),
        ["delegate"] = Describe(typeof(Action).GetMethod("Invoke")),
        ["emitted"] = Describe(made),
    },
    ["overloads"] = typeof(Overloads).GetMethods().Where(method => method.Name == "Add").Select(Describe).ToList(),
    ["square"] = Fixture.MethodTableOf(typeof(Square)),
    ["frames"] = frames,
    ["compiled"] = compiled.Bodies(),
});
Fixture.WaitForDump();
GC.KeepAlive(twice);
GC.KeepAlive(made);

static int CompareVersions() => new Version(1, 2).CompareTo(new Version(1, 3));

static Facts Describe(MethodInfo method) => new()
{
    ["methodDesc"] = Fixture.Hex(method.MethodHandle.Value),
    ["methodTable"] = Fixture.MethodTableOf(method.DeclaringType),
    ["token"] = method.MetadataToken,
    ["functionPointer"] = Fixture.Hex(method.MethodHandle.GetFunctionPointer()),
};

/// <summary>What the runtime itself says of each body that the JIT makes.</summary>
sealed class CompiledCode : EventListener
{
    const EventKeywords Jit = (EventKeywords)0x10;
    const int TierShift = 7;
    static readonly string[] TierNames =
        ["unknown", "minOpts", "optimized", "tier0", "tier1", "tier1Osr", "tier0Instrumented", "tier1Instrumented"];

    readonly List<Facts> bodies = [];

    public List<Facts> Bodies()
    {
        lock (bodies) return [.. bodies];
    }

    public bool HasTier1(string name) => Bodies().Any(body => name.Equals(body["name"]) && "tier1".Equals(body["tier"]));

    protected override void OnEventSourceCreated(EventSource source)
    {
        if (source.Name == "Microsoft-Windows-DotNETRuntime") EnableEvents(source, EventLevel.Verbose, Jit);
    }

    protected override void OnEventWritten(EventWrittenEventArgs data)
    {
        if (!data.EventName.StartsWith("MethodLoadVerbose", StringComparison.Ordinal)) return;
        object Field(string name) => data.Payload[data.PayloadNames.IndexOf(name)];
        var body = new Facts
        {
            ["name"] = $"{Field("MethodNamespace")}.{Field("MethodName")}",
            ["methodDesc"] = Fixture.Hex((nint)(ulong)Field("MethodID")),
            ["start"] = Fixture.Hex((nint)(ulong)Field("MethodStartAddress")),
            ["size"] = Field("MethodSize"),
            ["tier"] = TierNames[((uint)Field("MethodFlags") >> TierShift) & 7],
        };
        lock (bodies) bodies.Add(body);
    }
}
