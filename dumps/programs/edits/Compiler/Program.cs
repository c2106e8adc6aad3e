// Compiles Plugin/Cart.cs under three names, each with its PDB, and writes the hot reload deltas of two of them.
// The arguments are the output folder and the reference assembly System.Runtime.
using System.Text;
using Microsoft.CodeAnalysis;
using Microsoft.CodeAnalysis.CSharp;
using Microsoft.CodeAnalysis.Emit;

string source = File.ReadAllText("Plugin/Cart.cs");
var references = new[] { MetadataReference.CreateFromFile(args[1]) };

Write("Loaded", edits: 0);
Write("Once", edits: 1);
Write("Twice", edits: 2);

CSharpCompilation Version(string name, int edits)
{
    var symbols = new CSharpParseOptions(preprocessorSymbols: Enumerable.Range(1, edits).Select(edit => "EDIT" + edit));
    var tree = CSharpSyntaxTree.ParseText(source, symbols, "/src/edits/Plugin/Cart.cs", Encoding.UTF8);
    return CSharpCompilation.Create(name, [tree], references, new(OutputKind.DynamicallyLinkedLibrary, deterministic: true));
}

void Write(string name, int edits)
{
    Stream Create(string extension) => File.Create(Path.Combine(args[0], name + extension));
    var before = Version(name, 0);
    using (Stream image = Create(".dll"), pdb = Create(edits == 0 ? ".symbols" : ".pdb"))
        Check(before.Emit(image, pdb, options: new(debugInformationFormat: DebugInformationFormat.PortablePdb)));

    var module = ModuleMetadata.CreateFromFile(Path.Combine(args[0], name + ".dll"));
    var baseline = EmitBaseline.CreateInitialBaseline(before, module, _ => default, _ => default, true);
    for (int edit = 1; edit <= edits; edit++)
    {
        var after = Version(name, edit);
        using Stream metadata = Create($".{edit}.metadata"), il = Create($".{edit}.il");
        var result = after.EmitDifference(baseline, Changes(before, after, edit), _ => false, metadata, il, Stream.Null, default);
        Check(result);
        (before, baseline) = (after, result.Baseline);
    }
}

static IEnumerable<SemanticEdit> Changes(Compilation before, Compilation after, int edit)
{
    foreach (string type in new[] { "Plugin.Cart", "Plugin.Shelf`1" })
    {
        foreach (var member in after.GetTypeByMetadataName(type).GetMembers())
        {
            var old = before.GetTypeByMetadataName(type).GetMembers(member.Name).FirstOrDefault();
            if (old == null) yield return new(SemanticEditKind.Insert, null, member);
            else if (member.Name is "Work" or "Fill") yield return new(SemanticEditKind.Update, old, member);
        }
    }
    if (edit == 1) yield return new(SemanticEditKind.Insert, null, after.GetTypeByMetadataName("Plugin.Coupon"));
}

static void Check(EmitResult result)
{
    if (!result.Success) throw new InvalidOperationException(string.Join("\n", result.Diagnostics));
}
