using static Roots.Tracker;

namespace Roots;

struct Pair
{
    public double Number;
    public object Reference;
}

static class Generic<T>
{
    public static object Shared;
    [ThreadStatic] public static object PerThread;
}

static class Statics
{
    static object before = new();
    static object held;
    static object first;
    static object second;
    static Pair inStruct;
    [ThreadStatic] static object perThread;

    public static void Build()
    {
        held = Alive("static", new ByStatic());
        first = second = Alive("twoStatics", new ByTwoStatics());
        inStruct.Reference = Alive("staticStruct", new ByStaticStruct());
        Generic<int>.Shared = before;
        Generic<string>.Shared = Alive("genericStatic", new ByGenericStatic());
        Start("threadStatics", () =>
        {
            SetThreadStatics();
            Park();
        });
    }

    static void SetThreadStatics()
    {
        perThread = Alive("threadStatic", new ByThreadStatic());
        Generic<string>.PerThread = Alive("genericThreadStatic", new ByGenericThreadStatic());
    }
}
