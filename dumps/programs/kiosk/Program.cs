using System.Runtime.CompilerServices;

namespace Kiosk;

enum Size : byte { Small, Large }

struct Price { public int Cents; public string Currency; }

sealed class Order { public int Id; public Size Size; public Price Price; public Order Previous; }

/// <summary>Deadlocks two threads, awaits for ever, and dies of an exception that it throws in a catch block.</summary>
static class Program
{
    static readonly List<Order> Orders = new();
    static readonly TaskCompletionSource<int> Payment = new();
    static readonly object Till = new(), Shelf = new();
    static int holders;
    static Task checkout;

    static void Main()
    {
        for (int id = 0; id < 20; id++)
            Orders.Add(new() { Id = id, Size = (Size)(id % 2), Price = new() { Cents = 100 * id, Currency = "EUR" }, Previous = id > 0 ? Orders[^1] : null });
        checkout = Checkout(Orders[7]);
        new Thread(() => Cross(Till, Shelf)) { Name = "cashier" }.Start();
        new Thread(() => Cross(Shelf, Till)) { Name = "stocker" }.Start();
        Thread.Sleep(1000);
        Fixture.Report(new() { ["orders"] = Orders.Count, ["last"] = Fixture.AddressOf(Orders[^1]) });
        try { Refuse(); }
        catch (FormatException cause) { throw new InvalidOperationException("the kiosk is closed", cause); }
    }

    static async Task Checkout(Order order) => order.Price.Cents = await Payment.Task;

    static void Cross(object first, object second)
    {
        lock (first)
        {
            Interlocked.Increment(ref holders);
            while (Volatile.Read(ref holders) < 2) Thread.Sleep(1);
            lock (second) { }
        }
    }

    [MethodImpl(MethodImplOptions.NoInlining)]
    static void Refuse() => throw new FormatException("bad card");
}
