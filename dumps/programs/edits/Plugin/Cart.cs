// Each EDIT symbol stands for one more hot reload.
using System;
using System.Runtime.CompilerServices;

namespace Plugin;

public class Cart
{
    public int Number = 1;
    public Shelf<string> Shelf = new();

    static int Line([CallerLineNumber] int line = 0) => line;

    public static void Untouched(Action<int> park) => park(Line());

    public static void Work(Action<int> park)
    {
#if EDIT2
        double second = 2.5;
        Added(park, 2);
#elif EDIT1
        long first = 11;
        Added(park, 1);
#else
        short original = 7;
        park(Line());
#endif
    }

    public void Fill()
    {
#if EDIT1
        Coupon = new Coupon { Code = "SPRING" };
        Count = 42;
        Window = TimeSpan.FromSeconds(90);
        Latest = new Coupon { Code = "AUTUMN" };
        Total = 1234567890123;
        Timeout = TimeSpan.FromMinutes(2);
        Shelf.Fill("top");
#endif
    }

#if EDIT1
    public Coupon Coupon;
    public int Count;
    public TimeSpan Window;
    public long Unused;
    public static Coupon Latest;
    public static long Total;
    public static TimeSpan Timeout;

    static void Added(Action<int> park, int edit) => park(0);
#endif
}

public class Shelf<T>
{
    public void Fill(T label)
    {
#if EDIT1
        Label = label;
#endif
    }

#if EDIT1
    public T Label;
#endif
}

#if EDIT1
public class Coupon
{
    public string Code;
}
#endif
