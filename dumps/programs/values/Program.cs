// Values of every kind in statics, collections and frames. Each fact is an expression, with what C# makes of it.
using System.Collections;
using System.Globalization;
using System.Runtime.CompilerServices;

namespace Values;

static class Program
{
    static void Main(string[] args)
    {
        if (args is ["layouts"])
        {
            Layouts.Run();
            return;
        }
        Store.Fill();
        Held.Fill();
        Statics.Fill();
        Frames.StartAll();
        var (queries, collections) = (Store.Queries(), Held.Contents());
        var rows = Store.Rows();
        var (expressions, statics) = (Held.Expressions(), Statics.Describe());
        GC.Collect();
        Fixture.Report(new Facts
        {
            ["queries"] = queries,
            ["rows"] = rows,
            ["collections"] = collections,
            ["expressions"] = expressions,
            ["statics"] = statics,
            ["frames"] = Frames.Reported,
            ["addresses"] = new Facts
            {
                ["order"] = Fixture.AddressOf(Store.Orders[7]),
                ["concurrentMap"] = Fixture.AddressOf(Held.ConcurrentMap),
                ["concurrentOrders"] = Fixture.AddressOf(Held.ConcurrentOrders),
                ["segments"] = Fixture.AddressOf(Held.Segments),
                ["list"] = Fixture.AddressOf(Held.List),
            },
        });
        Fixture.WaitForDump();
    }

    /// <summary>As .NET writes the value in the invariant culture, with dates in ISO 8601.</summary>
    public static string Text(object value) => value switch
    {
        null => null,
        bool flag => flag ? "true" : "false",
        DateTime time => time.ToString("yyyy-MM-ddTHH:mm:ssK", CultureInfo.InvariantCulture),
        _ => Convert.ToString(value, CultureInfo.InvariantCulture),
    };

    /// <summary>Adds the value under the text of its expression.</summary>
    public static Facts With(this Facts facts, object value, [CallerArgumentExpression(nameof(value))] string expression = null)
    {
        facts[expression] = Text(value);
        return facts;
    }

    public static string[] Texts(IEnumerable items) => items.Cast<object>().Select(Text).ToArray();
}
