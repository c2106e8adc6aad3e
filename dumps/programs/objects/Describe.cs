using System.Globalization;
using System.Reflection;

namespace Objects;

/// <summary>Values as reflection sees them and as .NET prints them.</summary>
static class Describe
{
    const BindingFlags Declared = BindingFlags.Public | BindingFlags.NonPublic | BindingFlags.DeclaredOnly;

    public static Facts Object(object target)
    {
        Facts facts = Fixture.Identify(target);
        Type type = target.GetType();
        if (target is string text) facts["value"] = text;
        else if (target is Array array) AddElements(facts, array);
        else if (type.IsValueType) AddValue(facts, target);
        else facts["fields"] = Fields(type, BindingFlags.Instance, target);
        return facts;
    }

    public static Facts Type(Type type) => new()
    {
        ["methodTable"] = Fixture.MethodTableOf(type),
        ["type"] = type.ToString(),
        ["token"] = TokenOf(type),
    };

    /// <summary>Thread statics are those of the calling thread.</summary>
    public static Facts Statics(Type type)
    {
        Facts facts = Type(type);
        facts["fields"] = Fields(type, BindingFlags.Static, null);
        return facts;
    }

    static Facts Fields(Type type, BindingFlags kind, object target)
    {
        Facts fields = type.BaseType == null ? new() : Fields(type.BaseType, kind, target);
        foreach (FieldInfo field in type.GetFields(Declared | kind).Where(CanRead))
        {
            Facts facts = Slot(field.FieldType, field.GetValue(target));
            facts["type"] = field.FieldType.ToString();
            facts["token"] = TokenOf(field);
            fields[field.Name] = facts;
        }
        return fields;
    }

    static void AddElements(Facts facts, Array array)
    {
        Type elementType = array.GetType().GetElementType();
        facts["lengths"] = Enumerable.Range(0, array.Rank).Select(array.GetLength);
        facts["lowerBounds"] = Enumerable.Range(0, array.Rank).Select(array.GetLowerBound);
        facts["elements"] = elementType.IsPointer
            ? PointerElements(array)
            : array.Cast<object>().Select(element => Slot(elementType, element));
    }

    // Reflection cannot read an array of pointers.
    static IEnumerable<Facts> PointerElements(Array array) =>
        System.Runtime.CompilerServices.Unsafe.As<nint[]>(array).AsSpan().ToArray().Select(pointer => Slot(typeof(nint), pointer));

    /// <summary>What a field or an element holds: a reference has `address`, the rest `value` or `fields`.</summary>
    static Facts Slot(Type declared, object value)
    {
        var facts = new Facts();
        // Reflection gives a function pointer as an IntPtr.
        bool isReference = !declared.IsValueType && !declared.IsPointer && value is not nint;
        if (isReference) facts["address"] = Fixture.AddressOf(value);
        if (!isReference || value is string) AddValue(facts, value);
        return facts;
    }

    static void AddValue(Facts facts, object value)
    {
        if (value is Enum member) facts["raw"] = member.ToString("D");
        if (value is DateTime date) facts["kind"] = date.Kind.ToString();
        string text = Text(value);
        if (value == null || text != null) facts["value"] = text;
        else facts["fields"] = Fields(value.GetType(), BindingFlags.Instance, value);
    }

    static unsafe string Text(object value) => value switch
    {
        string text => text,
        bool flag => flag ? "true" : "false",
        nint number => Fixture.Hex(number),
        nuint number => Fixture.Hex((nint)number),
        Pointer pointer => Fixture.Hex((nint)Pointer.Unbox(pointer)),
        DateTime or DateTimeOffset or DateOnly or TimeOnly => ((IFormattable)value).ToString("O", null),
        char letter => letter.ToString(),
        IFormattable formattable => formattable.ToString(null, CultureInfo.InvariantCulture),
        _ => null,
    };

    /// <summary>The Native AOT of .NET 8 cannot read a function pointer by reflection.</summary>
    static bool CanRead(FieldInfo field) =>
        System.Runtime.CompilerServices.RuntimeFeature.IsDynamicCodeSupported || Environment.Version.Major > 8 || field.Name != "FunctionPointer";

    /// <summary>Native AOT has no tokens.</summary>
    static int TokenOf(MemberInfo member) => member.HasMetadataToken() ? member.MetadataToken : 0;
}
