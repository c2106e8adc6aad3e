using System.Collections;
using System.Globalization;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Text;

/// <summary>A JSON object. Values are null, strings, booleans, integers, Facts and sequences of these.</summary>
sealed class Facts : Dictionary<string, object> { }

/// <summary>How a fixture program tells the dump maker what is true of it.</summary>
static class Fixture
{
    const int PrSetPtracer = 0x59616d61;
    const nint PrSetPtracerAny = -1;

    static readonly Stream Input = Console.OpenStandardInput();
    static readonly Stream Output = Console.OpenStandardOutput();
    static int? collectionsAtFirstAddress;

    /// <summary>Where the object is. Take addresses after the last collection: a later one fails the run.</summary>
    public static string AddressOf(object target)
    {
        collectionsAtFirstAddress ??= GC.CollectionCount(0);
        return target == null ? null : Hex(Unsafe.As<object, nint>(ref target));
    }

    public static string MethodTableOf(Type type) => Hex(type.TypeHandle.Value);

    public static string Hex(nint value) => "0x" + ((long)value).ToString("x");

    /// <summary>Identifies an object without hashing or locking it, either of which would change its header.</summary>
    public static Facts Identify(object target) => new()
    {
        ["address"] = AddressOf(target),
        ["methodTable"] = MethodTableOf(target.GetType()),
        ["type"] = target.GetType().ToString(),
        ["generation"] = GC.GetGeneration(target),
    };

    /// <summary>Prints the facts. The maker takes the dump after the first report, or when the program crashes.</summary>
    public static void Report(Facts facts)
    {
        // Under Yama only an ancestor may attach, and createdump is a sibling.
        if (OperatingSystem.IsLinux()) prctl(PrSetPtracer, PrSetPtracerAny, 0, 0, 0);
        facts["runtime"] = new Facts
        {
            ["version"] = Environment.Version.ToString(),
            ["serverGC"] = System.Runtime.GCSettings.IsServerGC,
            ["processId"] = Environment.ProcessId,
        };
        var line = new StringBuilder("FACTS ");
        AppendJson(line, facts);
        Output.Write(Encoding.ASCII.GetBytes(line.Append('\n').ToString()));
        if (collectionsAtFirstAddress is int before && before != GC.CollectionCount(0))
        {
            Console.Error.WriteLine("A collection ran after addresses were taken, so the facts are stale.");
            Environment.Exit(1);
        }
        collectionsAtFirstAddress = null;
    }

    /// <summary>Returns once the dump is taken, if the spec says `resume`. Otherwise the program ends here.</summary>
    public static void WaitForDump() => Input.ReadByte();

    // Written by hand because System.Text.Json would add its types and metadata to every dump.
    static void AppendJson(StringBuilder json, object value)
    {
        switch (value)
        {
            case null: json.Append("null"); break;
            case bool flag: json.Append(flag ? "true" : "false"); break;
            case int or uint or long: json.Append(((IFormattable)value).ToString(null, CultureInfo.InvariantCulture)); break;
            case string text: AppendString(json, text); break;
            case Facts facts:
                json.Append('{');
                foreach (var (name, member) in facts)
                {
                    AppendString(json, name);
                    AppendJson(json.Append(':'), member);
                    json.Append(',');
                }
                Close(json, '}');
                break;
            case IEnumerable items:
                json.Append('[');
                foreach (object item in items)
                {
                    AppendJson(json, item);
                    json.Append(',');
                }
                Close(json, ']');
                break;
            default: throw new ArgumentException($"A {value.GetType()} has no JSON form.");
        }
    }

    static void Close(StringBuilder json, char bracket)
    {
        if (json[^1] == ',') json.Length--;
        json.Append(bracket);
    }

    static void AppendString(StringBuilder json, string text)
    {
        json.Append('"');
        foreach (char c in text)
        {
            if (c is < ' ' or > '~' or '"' or '\\') json.Append($"\\u{(int)c:x4}");
            else json.Append(c);
        }
        json.Append('"');
    }

    [DllImport("libc")]
    static extern int prctl(int option, nint arg2, nint arg3, nint arg4, nint arg5);
}
