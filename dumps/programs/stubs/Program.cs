using System.Reflection;
using System.Reflection.Emit;
using System.Runtime.InteropServices;
using Stubs;
using static Fixture;
using static Stubs.OwnMemory;

if (args.Length == 0) FarCode.RestartWithLimit();

unsafe
{
    const BindingFlags Hidden = BindingFlags.NonPublic | BindingFlags.Instance;
    static nint Pointer(Delegate of, string field) => (nint)typeof(Delegate).GetField(field, Hidden).GetValue(of);
    static MethodInfo Target(string name) => typeof(Targets).GetMethod(name);
    static string Handle(MethodInfo method) => Hex(method is DynamicMethod
        ? ((RuntimeMethodHandle)typeof(DynamicMethod).GetMethod("GetMethodDescriptor", Hidden).Invoke(method, null)).Value
        : method.MethodHandle.Value);
    static Facts Stub(nint address, MethodInfo method) => new() { ["address"] = Hex(address), ["methodDesc"] = Handle(method) };

    nint abandoned = Targets.PointerWithoutItsDelegate();
    GC.Collect();
    GC.WaitForPendingFinalizers();

    Square square = new();
    Triangle triangle = new();
    Pentagon pentagon = new();
    Star star = new();
    Dog dog = new();
    DynamicMethod emitted = Bodies.Emit("Emitted"), unfinished = Bodies.Emit("Unfinished");
    DynamicMethod caller = Bodies.Calling(emitted), fromBytes = Bodies.FromBytes();
    nint libc = NativeLibrary.Load("libc"), abs = NativeLibrary.GetExport(libc, "abs");
    FarCode.FillGapsNear(abs);

    Func<int, int, int> open = Targets.Add;
    Func<int> instance = dog.Age, overridden = dog.Legs, closed = "closed".Measure;
    Func<int> boxed = ((IShape)new Line()).Sides, boxedGeneric = ((IShape)new Cell<string>()).Sides;
    Func<Wide> wide = "wide".Widen;
    Func<long, long, long, long, long, long, long, long> many = Targets.Many;
    var openInstance = typeof(Animal).GetMethod("Age").CreateDelegate<Func<Animal, int>>();
    var openVirtual = typeof(Animal).GetMethod("Legs").CreateDelegate<Func<Animal, int>>();
    var openInterface = typeof(IShape).GetMethod("Sides").CreateDelegate<Func<IShape, int>>();
    var openToString = typeof(object).GetMethod("ToString").CreateDelegate<Func<object, string>>();
    var dynamic = emitted.CreateDelegate<Func<int, int>>();
    var far = FarCode.CallingAHelper().CreateDelegate<Func<object>>();
    var multicast = instance + closed + overridden;
    var native = Marshal.GetDelegateForFunctionPointer<NativeAbs>(abs);
    Callback callback = Targets.CalledBack, idleCallback = Targets.NeverCalledBack;
    nint reverse = Marshal.GetFunctionPointerForDelegate(callback);
    nint idleReverse = Marshal.GetFunctionPointerForDelegate(idleCallback);
    delegate*<int, int, int> generic = &Targets.Generic<string>;
    delegate* unmanaged<int, int> exported = &Targets.Exported;

    _ = open(1, 2) + instance() + overridden() + closed() + boxed() + boxedGeneric() + wide().A + many(1, 2, 3, 4, 5, 6, 7);
    _ = openInstance(dog) + openVirtual(dog) + openInterface(square) + dynamic(1) + multicast() + native(-1) + generic(1, 2);
    _ = ((delegate* unmanaged<int, int>)reverse)(1) + exported(1) + Targets.Compiled() + Targets.Counted();
    _ = caller.CreateDelegate<Func<int, int>>()(1) + fromBytes.CreateDelegate<Func<int, int>>()(1);
    _ = (int)Target("Bound").Invoke(null, null) + string.Concat(dog, dog).Length;
    far();
    for (int call = 0; call < 3; call++) _ = Targets.CallSides(square) + Targets.CallSides(triangle);

    // Calls are counted once no new method has been called for a while.
    nint counted = (nint)(delegate*<int>)&Targets.Counted, firstCode = JumpTarget(counted);
    while (JumpTarget(counted) == firstCode || JumpTarget(counted) == counted + 6)
    {
        Thread.Sleep(150);
        if (JumpTarget(counted) == counted + 6) Targets.Counted();
    }

    const int MissDisplacement = 26, MissEntry = 69;
    nint dispatch = FindCode([0x48, 0xb8, .. Bytes(typeof(Square).TypeHandle.Value), 0x48, 0x39, 0x07])[0];
    nint resolve = Relative(dispatch + MissDisplacement) - MissEntry;

    // Dynamic methods have a code heap of their own, which is made after the gaps were filled.
    nint jumpStub = JumpStubCalledBy(JumpTarget(Pointer(far, "_methodPtrAux")));

    var stubs = new Facts
    {
        ["cold"] = Stub((nint)(delegate*<int>)&Targets.Cold, Target("Cold")),
        ["compiled"] = Stub((nint)(delegate*<int>)&Targets.Compiled, Target("Compiled")),
        ["counted"] = Stub(counted, Target("Counted")),
        ["callCounting"] = Stub(JumpTarget(counted), Target("Counted")),
        ["dynamic"] = Stub(Pointer(dynamic, "_methodPtrAux"), emitted),
        ["unboxing"] = Stub(Pointer(boxed, "_methodPtr"), typeof(Line).GetMethod("Sides")),
        ["unboxingGeneric"] = Stub(Pointer(boxedGeneric, "_methodPtr"), typeof(Cell<string>).GetMethod("Sides")),
        ["instantiating"] = Stub((nint)generic, Target("Generic").MakeGenericMethod(typeof(string))),
        ["returnBuffer"] = Stub(Pointer(wide, "_methodPtr"), Target("Widen")),
        ["shuffle"] = Stub(Pointer(open, "_methodPtr"), Target("Add")),
        ["longShuffle"] = Stub(Pointer(many, "_methodPtr"), Target("Many")),
        ["lookup"] = Stub(Pointer(openInterface, "_methodPtrAux"), typeof(IShape).GetMethod("Sides")),
        ["virtualLookup"] = Stub(Pointer(openToString, "_methodPtrAux"), typeof(Animal).GetMethod("ToString")),
        ["dispatch"] = Stub(dispatch, typeof(Square).GetMethod("Sides")),
        ["resolve"] = Stub(resolve, typeof(Triangle).GetMethod("Sides")),
        ["reversePInvoke"] = Stub(reverse, Target("CalledBack")),
        ["idleReversePInvoke"] = Stub(idleReverse, Target("NeverCalledBack")),
        ["collectedReversePInvoke"] = Stub(abandoned, Target("NeverCalledBack")),
        ["unmanagedCallersOnly"] = Stub((nint)exported, Target("Exported")),
        ["boundPInvoke"] = Stub(Target("Bound").MethodHandle.GetFunctionPointer(), Target("Bound")),
        ["unboundPInvoke"] = Stub(Target("Unbound").MethodHandle.GetFunctionPointer(), Target("Unbound")),
    };
    var methods = new Facts();
    foreach (var method in new[] { "Signed", "Choose", "Guarded" }.Select(typeof(Bodies).GetMethod).Concat(
        [emitted, fromBytes, caller, Target("Measure"), typeof(Animal).GetMethod("Age"), typeof(Animal).GetMethod("ToString")]))
    {
        methods[method.Name] = Handle(method);
    }
    methods["Pentagon.Sides"] = Handle(typeof(Pentagon).GetMethod("Sides"));
    methods["Star.Sides"] = Handle(typeof(Star).GetMethod("Sides"));
    methods["Legs"] = Handle(typeof(Animal).GetMethod("Legs"));

    // Each looks like a stub that leads to a real method.
    byte* decoy = (byte*)NativeMemory.AllocZeroed(64);
    byte[] jump = [0x48, 0xb8, .. Bytes(firstCode), 0xff, 0xe0];
    jump.CopyTo(new Span<byte>(decoy, 32));
    new Span<byte>((void*)dispatch, 32).CopyTo(new Span<byte>(decoy + 32, 32));

    var live = new Dictionary<string, object>
    {
        ["square"] = square, ["triangle"] = triangle, ["pentagon"] = pentagon, ["star"] = star, ["dog"] = dog,
        ["open"] = open, ["instance"] = instance, ["overridden"] = overridden, ["closed"] = closed, ["boxed"] = boxed,
        ["wide"] = wide, ["many"] = many, ["openInstance"] = openInstance, ["openVirtual"] = openVirtual,
        ["openInterface"] = openInterface, ["dynamic"] = dynamic, ["multicast"] = multicast, ["native"] = native,
        ["emitted"] = emitted, ["unfinished"] = unfinished, ["caller"] = caller, ["fromBytes"] = fromBytes,
    };
    var objects = new Facts();
    foreach (var (name, target) in live) objects[name] = AddressOf(target);
    Report(new Facts
    {
        ["stubs"] = stubs,
        ["methods"] = methods,
        ["objects"] = objects,
        ["openInterfaceEntry"] = Hex(Pointer(openInterface, "_methodPtr")),
        ["countedCode"] = Hex(firstCode),
        ["decoys"] = new[] { Hex((nint)decoy), Hex((nint)decoy + 32) },
        ["native"] = new Facts { ["abs"] = Hex(abs), ["getpid"] = Hex(NativeLibrary.GetExport(libc, "getpid")) },
        ["jump"] = jumpStub == 0 ? null : new Facts { ["address"] = Hex(jumpStub), ["target"] = Hex(*(nint*)(jumpStub + 2)) },
    });
    WaitForDump();
    GC.KeepAlive(new object[] { live, far, callback, idleCallback });
}
