// Never run: this is here for the IL, signatures and debug information that it compiles to.
namespace Samples;

class TagAttribute<T>(string text) : Attribute
{
    public string Text => text;
}

[Tag<int>("größe")]
class Shapes
{
    public volatile int flag;

    unsafe int Tokens(Dictionary<string, int>.Enumerator entries, int[,] grid, delegate* unmanaged[Cdecl]<int, void> callback)
    {
        Console.WriteLine("a \"b\"\n");
        callback(flag = -100);
        Varargs(1, __arglist(0.1f));
        return Array.Empty<long>().Length + grid[1, 2] + entries.Current.Value;
    }

    static void Varargs(int first, __arglist) { }

    static void Scopes()
    {
        var outer = 1;
        {
            var first = outer + 1;
            Console.WriteLine(first);
        }
        {
            var second = "two";
            Console.WriteLine(second);
        }
    }

    static IEnumerable<int> Iterator(IDisposable resource)
    {
        using (resource) yield return 1;
    }

    static async Task Async()
    {
        try { await Task.Yield(); }
        catch (IOException error) when (error.HResult < 0) { }
    }

    static void SpansFiles()
    {
#line 500 "Elsewhere.cs"
        Console.WriteLine(500);
#line hidden
        Console.WriteLine(501);
#line 7 "Third.cs"
        Console.WriteLine(7);
#line default
    }
}
