using System.Collections;
using System.Runtime;
using System.Runtime.InteropServices;
using static Roots.Tracker;

namespace Roots;

static class Handles
{
    const int ComReferences = 2;

    static readonly Wrappers Com = new();
    static object plainKey;

    public static Facts Build()
    {
        nint unknown = Com.GetOrCreateComInterfaceForObject(Alive("refCountedHandle", new ByRefCountedHandle()), default);
        for (int i = 1; i < ComReferences; i++) Marshal.AddRef(unknown);
        Marshal.Release(Com.GetOrCreateComInterfaceForObject(Dead("releasedWrapper", new DeadReleasedWrapper()), default));

        plainKey = Alive("dependentKey", new object());
        // The second link is made first, so that one pass over the table does not find the end.
        var link = Alive("dependentLink", new DependentLink());
        Depend(link, Alive("dependentChain", new ByDependentChain()));
        Depend(plainKey, link);
        Depend(plainKey, Alive("dependentHandle", new ByDependentHandle()));
        Depend(Dead("deadDependentKey", new DeadDependentKey()), Dead("deadDependentValue", new DeadDependentValue()));

        return new()
        {
            ["Strong"] = Allocate(Alive("strongHandle", new ByStrongHandle()), GCHandleType.Normal),
            ["Pinned"] = Allocate(Alive("pinnedHandle", new ByPinnedHandle()), GCHandleType.Pinned),
            ["WeakShort"] = Allocate(Dead("shortWeak", new DeadShortWeak()), GCHandleType.Weak),
            ["WeakLong"] = Allocate(Dead("longWeak", new DeadLongWeak()), GCHandleType.WeakTrackResurrection),
            ["comReferences"] = ComReferences,
        };
    }

    static void Depend(object key, object value) => _ = new DependentHandle(key, value);

    // The low bit of a GCHandle marks a pinned one.
    static string Allocate(object target, GCHandleType type) => Fixture.Hex((nint)GCHandle.Alloc(target, type) & ~1);

    sealed unsafe class Wrappers : ComWrappers
    {
        protected override ComInterfaceEntry* ComputeVtables(object obj, CreateComInterfaceFlags flags, out int count)
        {
            count = 0;
            return null;
        }

        protected override object CreateObject(nint externalComObject, CreateObjectFlags flags) => null;

        protected override void ReleaseObjects(IEnumerable objects) { }
    }
}
