using System.Runtime.CompilerServices;

namespace Vendor;

/// <summary>A library that ships without a PDB.</summary>
public static class Library
{
    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.NoOptimization)]
    public static void Call(Action next) => next();
}

public abstract class Store<TKey, TValue>
{
    public abstract TValue Find(TKey key);
    public virtual void Put(TKey key, TValue value) { }
    public virtual void Put(TKey key, int times) { }
    public virtual TOther Map<TOther>(Func<TValue, TOther> map) => default;
    public virtual Store<TKey, TValue> Copy() => this;
    public virtual void Close() { }
}
