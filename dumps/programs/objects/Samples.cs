using System.Reflection;
using System.Reflection.Emit;
using System.Runtime.Loader;

namespace Objects;

/// <summary>The objects that tests look up by name.</summary>
static class Samples
{
    static readonly AssemblyLoadContext PluginContext = new("plug-ins", isCollectible: true);

    public static unsafe Dictionary<string, object> Create()
    {
        (GenericStatics<int>.Number, GenericStatics<int>.Value) = (1, 100);
        (GenericStatics<string>.Number, GenericStatics<string>.Value) = (2, "generic static");
        GC.KeepAlive(Statics.Reference);
        var pointers = new int*[2];
        pointers[0] = (int*)0x1000;

        return new()
        {
            ["everything"] = new Everything(),
            ["plainObject"] = new object(),
            ["statics"] = new Statics(),
            ["genericStaticsOfInt"] = new GenericStatics<int>(),
            ["genericStaticsOfString"] = new GenericStatics<string>(),
            ["threadStatics"] = new ThreadStatics(),
            ["emitted"] = CanLoadCode ? CreateEmitted() : new object(),
            ["collectible"] = CanLoadCode ? CreateCollectible() : new object(),

            ["emptyString"] = "",
            ["frozenString"] = "a literal",
            ["longString"] = string.Concat(Enumerable.Repeat("0123456789", 500)),
            ["controlString"] = OnHeap("tab\t line\n return\r nul\0 escape\u001b[31m \"quoted\", back\\slash"),
            ["unicodeString"] = OnHeap("Grüße, 世界 🌍"),
            ["loneSurrogateString"] = OnHeap("half \ud83c pair"),

            ["latinName"] = new Größe(),
            ["japaneseName"] = new 注文(),
            ["nested"] = new Outer.Inner.Innermost(),
            ["genericOfInt"] = new Box<int> { Content = 5 },
            ["genericOfString"] = new Box<string> { Content = "boxed in" },
            ["genericOfGeneric"] = new Box<Dictionary<string, List<int[]>>>(),
            ["nestedGeneric"] = new Box<int>.Lid<string> { Content = 6, Label = "lid" },

            ["boxedInt"] = -123,
            ["boxedDouble"] = 1.5,
            ["boxedEnum"] = Access.Read | Access.Write,
            ["boxedDecimal"] = 3.14m,
            ["boxedDate"] = new DateTime(2020, 1, 2, 3, 4, 5, DateTimeKind.Utc),
            ["boxedStruct"] = new Line { From = new(-1, -2), To = new(9, 8), Label = "boxed" },

            ["intArray"] = new[] { 0, 1, -1, int.MaxValue, int.MinValue, 5, 6, 7, 8, 9 },
            ["longArray"] = new[] { long.MinValue, (1L << 53) + 1 },
            ["doubleArray"] = new[] { 0.25, double.NaN, double.PositiveInfinity },
            ["boolArray"] = new[] { true, false, true },
            ["charArray"] = "héllo\n".ToCharArray(),
            ["byteArray"] = Enumerable.Range(0, 200).Select(i => (byte)(i + 60)).ToArray(),
            ["enumArray"] = new[] { Color.Blue, Color.Red, (Color)7 },
            ["structArray"] = new Point[] { new(1, 2), new(3, 4), new(-5, -6) },
            ["structWithReferenceArray"] = new Line[] { new() { To = new(1, 1), Label = "first" }, default },
            ["nullableArray"] = new int?[] { 1, null },
            ["stringArray"] = new[] { "one", null, "three", null },
            ["objectArray"] = new object[] { 1, "two", null, new Outer() },
            ["genericArray"] = new[] { new Box<string>(), null },
            ["genericStructArray"] = new Pair<string, int>[] { new() { First = "key", Second = 1 } },
            ["jaggedArray"] = new[] { new[] { 1 }, null, new[] { 2, 3 } },
            ["pointerArray"] = pointers,
            ["emptyArray"] = new int[0],
            ["rank2Array"] = new[,] { { 1, 2, 3 }, { 4, 5, 6 } },
            ["rank2StringArray"] = new[,] { { "a", null }, { "c", "d" } },
            ["rank3Array"] = new short[,,] { { { 1, 2 }, { 3, 4 }, { 5, 6 } }, { { 7, 8 }, { 9, 10 }, { 11, 12 } } },
            ["lowerBoundRank1Array"] = CreateWithLowerBounds(new[] { 3 }, CanLoadCode ? new[] { 5 } : new int[1]),
            ["lowerBoundRank2Array"] = CreateWithLowerBounds(new[] { 2, 3 }, CanLoadCode ? new[] { -1, 10 } : new int[2]),
        };
    }

    /// <summary>A copy in the collected heap: from .NET 8 a literal is frozen.</summary>
    public static string OnHeap(string literal) => new(literal.AsSpan());

    static Array CreateWithLowerBounds(int[] lengths, int[] lowerBounds)
    {
        var array = Array.CreateInstance(typeof(int), lengths, lowerBounds);
        int[] values = Enumerable.Range(100, array.Length).ToArray();
        Buffer.BlockCopy(values, 0, array, 0, Buffer.ByteLength(values));
        return array;
    }

    static object CreateEmitted()
    {
        var assembly = AssemblyBuilder.DefineDynamicAssembly(new AssemblyName("Emitted"), AssemblyBuilderAccess.Run);
        var builder = assembly.DefineDynamicModule("Emitted").DefineType("Emitted.Record", TypeAttributes.Public);
        builder.DefineField("Id", typeof(int), FieldAttributes.Public);
        builder.DefineField("Name", typeof(string), FieldAttributes.Public);
        Type type = builder.CreateType();
        object record = Activator.CreateInstance(type);
        type.GetField("Id").SetValue(record, 77);
        type.GetField("Name").SetValue(record, "emitted record");
        return record;
    }

    static object CreateCollectible()
    {
        using Stream bytes = typeof(Samples).Assembly.GetManifestResourceStream("Plugin.dll");
        return Activator.CreateInstance(PluginContext.LoadFromStream(bytes).GetType("Plugin.Widget"));
    }

    /// <summary>False under Native AOT, which has no arrays with lower bounds either.</summary>
    static bool CanLoadCode => System.Runtime.CompilerServices.RuntimeFeature.IsDynamicCodeSupported;
}
