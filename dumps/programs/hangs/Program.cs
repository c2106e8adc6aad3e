using System.Runtime.CompilerServices;
namespace Hangs;

/// <summary>`stuck` hangs in every way at once, and `tangled` in rarer ways. `calm` comes close to each, and is healthy.</summary>
static class Program
{
    static void Main(string[] args)
    {
        var facts = new Facts();
        if (args is ["stuck"])
        {
            Finalizers.Block();
            Chains.Start();
            Locks.Deadlock();
            Locks.Contend();
            Pool.Starve();
            Pool.SetTimers();
        }
        else if (args is ["tangled"])
        {
            Tangles.Start();
        }
        else
        {
            Finalizers.Finish();
            Locks.Idle();
            Idlers.Start();
            Pool.BlockOneWorker();
        }
        Threads.Settle();
        facts["threads"] = Threads.Described;
        facts["lines"] = Lines;
        facts["objects"] = Named.Aggregate(new Facts(), (all, each) => { all[each.Key] = Fixture.AddressOf(each.Value); return all; });
        facts["pool"] = Pool.Describe();
        facts["statuses"] = Chains.Statuses();
        facts["finalizable"] = Finalizers.Waiting;
        Fixture.Report(facts);
        Fixture.WaitForDump();
    }

    static readonly Facts Lines = new();
    static readonly Dictionary<string, object> Named = new();

    /// <summary>Has the object's address reported.</summary>
    public static T Name<T>(string name, T target)
    {
        lock (Named) Named[name] = target;
        return target;
    }

    /// <summary>Has the caller's line reported.</summary>
    public static T At<T>(T value, [CallerMemberName] string name = "", [CallerLineNumber] int line = 0)
    {
        lock (Lines) Lines[name] = line;
        return value;
    }
}
