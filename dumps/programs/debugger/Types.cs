using System.Collections.ObjectModel;
using System.Reflection;

namespace Debugging;

class NamedStore<T> : Vendor.Store<string, List<T>>
{
    public override List<T> Find(string key) => null;
    public override void Put(string key, List<T> value) { }
    public new virtual void Close() { }
}

class NumberStore : NamedStore<int>
{
    public override List<int> Find(string key) => null;
    public override TResult Map<TResult>(Func<List<int>, TResult> map) => default;
    public override NumberStore Copy() => this;
    public override void Close() { }
    public void Put(int key) { }
    public override string ToString() => "";
    ~NumberStore() { }
}

/// <summary>Its base lies in an assembly that is not loaded before the dump, and has a base in the core library.</summary>
class Watched : ObservableCollection<string>
{
    protected override void InsertItem(int index, string item) { }
}

static class Reflected
{
    const BindingFlags Declared =
        BindingFlags.DeclaredOnly | BindingFlags.Public | BindingFlags.NonPublic | BindingFlags.Instance | BindingFlags.Static;

    /// <summary>By name, since a mention of the type would load it.</summary>
    public static IEnumerable<Facts> Hierarchy(string name)
    {
        for (var type = Type.GetType(name); type != null; type = type.BaseType)
        {
            yield return new Facts
            {
                ["token"] = Fixture.Hex(type.MetadataToken),
                ["assembly"] = type.Assembly.GetName().Name,
                ["methods"] = type.GetMembers(Declared).OfType<MethodBase>().OrderBy(it => it.MetadataToken).Select(Describe),
            };
        }
    }

    static Facts Describe(MethodBase method) => new()
    {
        ["token"] = Fixture.Hex(method.MetadataToken),
        ["name"] = method.Name,
        ["isStatic"] = method.IsStatic,
        ["isAbstract"] = method.IsAbstract,
        // An override with a narrower return type has a slot of its own, and this attribute.
        ["isOverride"] = method is MethodInfo info && (info.GetBaseDefinition().DeclaringType != info.DeclaringType
            || info.IsDefined(typeof(System.Runtime.CompilerServices.PreserveBaseOverridesAttribute), false)),
    };
}
