// A shop with a deadlock, a leak and secrets. With "crash" it also gives things names that mean something to a terminal,
// a browser or a spreadsheet, and dies of an exception.
using System.Reflection;
using System.Reflection.Emit;

namespace Shop;

record Line(string Product, int Quantity);
record Order(List<Line> Lines, byte[] Invoice);
record Customer(string Password, List<Order> Orders);
class Ledger;
class Stock;

static class Program
{
    const string Markup = "</script><img src=x onerror=alert(1)>]]><!-- `` ``` | **b** [l](x) \"q\" 'a' &amp;";
    const string Controls = "\u001b[31m\u009b\r\n# line\u2028\u202e\u200f\ufffe";

    static readonly Dictionary<string, Customer> Sessions = [];
    static readonly List<object> Thumbnails = [];
    static readonly Ledger Ledger = new();
    static readonly Stock Stock = new();
    static readonly Barrier BothHoldOne = new(2);
    static volatile int arrivals;

    static void Main(string[] args)
    {
        bool crashes = args[0] == "crash";
        Fill();
        string oddName = $"=1+1{Markup}{Controls}\ud800";
        Thread[] threads = [Start(crashes ? oddName : "billing", Bill), Start("shipping", Ship)];
        while (arrivals < 2 || !threads.All(thread => thread.ThreadState.HasFlag(ThreadState.WaitSleepJoin))) Thread.Yield();

        var facts = new Facts { ["customers"] = Sessions.Count, ["threadName"] = threads[0].Name };
        if (!crashes)
        {
            Fixture.Report(facts);
            Fixture.WaitForDump();
            return;
        }
        string typeName = $"=Odd{Markup}{Controls}", message = $"=told-outer{Markup}{Controls}\udc00\0end";
        var error = (Exception)Activator.CreateInstance(ExceptionNamed(typeName), message, new FormatException("told-inner"));
        error.Data["token"] = string.Concat("hush", "-data");
        Thumbnails.Add(error);
        facts["typeName"] = typeName;
        facts["message"] = message;
        Fixture.Report(facts);
        throw error;
    }

    static void Fill()
    {
        for (int id = 0; id < 3000; id++) Sessions[$"hush-key-{id}"] = new($"hush-field-{id}", [NewOrder(), NewOrder()]);
        for (int id = 0; id < 400; id++) Thumbnails.Add(new int[2000]);
    }

    static Order NewOrder() => new([.. Enumerable.Range(1, 12).Select(n => new Line($"product {n}", n))], new byte[2000]);

    static Thread Start(string name, ThreadStart work)
    {
        var thread = new Thread(work) { Name = name, IsBackground = true };
        thread.Start();
        return thread;
    }

    static void Bill()
    {
        lock (Ledger)
        {
            Meet();
            lock (Stock) { }
        }
    }

    static void Ship()
    {
        lock (Stock)
        {
            Meet();
            lock (Ledger) { }
        }
    }

    static void Meet()
    {
        BothHoldOne.SignalAndWait();
        Interlocked.Increment(ref arrivals);
    }

    // C# cannot spell such a name, but obfuscators and other languages can.
    static Type ExceptionNamed(string name)
    {
        var assembly = AssemblyBuilder.DefineDynamicAssembly(new AssemblyName("Odd"), AssemblyBuilderAccess.Run);
        var type = assembly.DefineDynamicModule("Odd").DefineType(name, TypeAttributes.Public, typeof(Exception));
        Type[] parameters = [typeof(string), typeof(Exception)];
        var code = type.DefineConstructor(MethodAttributes.Public, CallingConventions.Standard, parameters).GetILGenerator();
        code.Emit(OpCodes.Ldarg_0);
        code.Emit(OpCodes.Ldarg_1);
        code.Emit(OpCodes.Ldarg_2);
        code.Emit(OpCodes.Call, typeof(Exception).GetConstructor(parameters));
        code.Emit(OpCodes.Ret);
        return type.CreateType();
    }
}
