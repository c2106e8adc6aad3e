using static Values.Program;

namespace Values;

enum Status : sbyte { Lost = -1, Open, Paid, Shipped }
[Flags] enum Marks { None = 0, Gift = 1, Fragile = 2, Express = 4 }
record struct Money(decimal Amount, string Currency);
abstract class Entity { public int Id { get; init; } }

sealed class Customer : Entity
{
    public string Name { get; set; }
    public List<Order> Orders { get; } = [];
}

sealed class Order : Entity
{
    public Customer Buyer { get; init; }
    public Money Total;
    public Status Status;
    public Status? Previous;
    public Marks Marks;
    public bool IsPaid;
    public long Serial;
    public ulong Hash;
    public int? Rating;
    public DateTime Placed;
    public DateTime? Shipped;
    public TimeSpan Delay;
    public Guid Token;
    public float Weight;
    public char Grade;
    public string Note;
    public object Tag;
}

/// <summary>Its name contains that of Order, and it has few of the same fields.</summary>
sealed class OrderLine : Entity { public string Note = "line"; }

static class Store
{
    public static readonly List<Order> Orders = [];
    static readonly Customer[] Customers = [new() { Id = 100, Name = "Ada" }, new() { Id = 101, Name = "Zoë \"Z\", jr" }];
    static readonly OrderLine Line = new() { Id = 500 };
    const decimal Huge = 79228162514264337593543950330m;
    static int Limit = 9;

    public static void Fill()
    {
        for (int i = 0; i < 12; i++)
        {
            var order = new Order
            {
                Id = i,
                Buyer = i % 5 == 4 ? null : Customers[i % 2],
                Total = new(i switch { 0 => -0.10m, 1 => 100.00m, 2 => 100.0000000000000000000000001m, 3 => Huge, 4 => Huge + 1, _ => 19.99m * i }, "EUR"),
                Status = (Status)(i % 4 - 1),
                Previous = i % 3 == 0 ? null : (Status)(i % 3),
                Marks = (Marks)(i % 8),
                IsPaid = i % 3 == 1,
                Serial = 9007199254740990 + i,
                Hash = ulong.MaxValue - (ulong)i,
                Rating = i % 2 == 0 ? null : i,
                Placed = new DateTime(2024, 3, 1 + i, 12, 0, 0, DateTimeKind.Utc),
                Shipped = i < 6 ? null : new DateTime(2024, 4, i),
                Delay = TimeSpan.FromHours(7 * i - 7),
                Token = new Guid(i, 0xab, 2, 3, 4, 5, 6, 7, 8, 9, 10),
                Weight = i / 10f,
                Grade = (char)('A' + i % 3),
                Note = i % 4 == 0 ? null : $"note {i}",
                Tag = i % 2 == 0 ? i : $"tag{i}",
            };
            Orders.Add(order);
            order.Buyer?.Orders.Add(order);
        }
    }

    /// <summary>The ids of the orders that each condition of dumpheap should find.</summary>
    public static Facts Queries()
    {
        var facts = new Facts();
        void Where(string condition, Func<Order, bool> test) => facts[condition] = Orders.Where(test).Select(o => o.Id).ToArray();
        Where("Total.Amount > 100", o => o.Total.Amount > 100);
        Where("Total.Amount == 100", o => o.Total.Amount == 100);
        Where("Total.Amount <= -0.1m", o => o.Total.Amount <= -0.1m);
        Where("Total.Amount == 79228162514264337593543950331", o => o.Total.Amount == Huge + 1);
        Where("Serial == 9007199254740993", o => o.Serial == 9007199254740993);
        Where("Hash > 0xfffffffffffffffd", o => o.Hash > 0xfffffffffffffffd);
        Where("Weight == 0.1", o => o.Weight == 0.1f);
        Where("Buyer.Name == 'Ada'", o => o.Buyer?.Name == "Ada");
        Where("Buyer.Name != \"Ada\"", o => o.Buyer != null && o.Buyer.Name != "Ada");
        Where("Buyer == null || Buyer.Name > 'B'", o => o.Buyer == null || string.CompareOrdinal(o.Buyer.Name, "B") > 0);
        Where("!IsPaid && Buyer.Name == 'Ada'", o => !o.IsPaid && o.Buyer?.Name == "Ada");
        Where("!(IsPaid || Id < 6)", o => !(o.IsPaid || o.Id < 6));
        Where("IsPaid == true || Grade == 'A' && Id > 5", o => o.IsPaid || o.Grade == 'A' && o.Id > 5);
        Where("Status == Paid", o => o.Status == Status.Paid);
        Where("Status.Lost == Status", o => o.Status == Status.Lost);
        Where("Status < 'Paid'", o => o.Status < Status.Paid);
        Where("Status == Values.Status::Shipped", o => o.Status == Status.Shipped);
        Where("Status == -1", o => o.Status == Status.Lost);
        Where("Previous != Status.Paid", o => o.Previous != Status.Paid);
        Where("Marks == 'Gift, Express'", o => o.Marks == (Marks.Gift | Marks.Express));
        Where("Rating == null", o => o.Rating == null);
        Where("Rating < 6", o => o.Rating < 6);
        Where("Rating.HasValue && Rating.Value != 3", o => o.Rating.HasValue && o.Rating.Value != 3);
        Where("Placed >= '2024-03-05T12:00:00Z'", o => o.Placed >= new DateTime(2024, 3, 5, 12, 0, 0));
        Where("Placed > '2024-03-05T12:00:00.0000001'", o => o.Placed > new DateTime(2024, 3, 5, 12, 0, 0).AddTicks(1));
        Where("Shipped < '2024-04-09' && Shipped > Placed", o => o.Shipped < new DateTime(2024, 4, 9) && o.Shipped > o.Placed);
        Where("Delay > '1.04:00:00' || Delay < '0:00'", o => o.Delay > TimeSpan.FromHours(28) || o.Delay < TimeSpan.Zero);
        Where($"Token == '{Orders[10].Token.ToString().ToUpperInvariant()}'", o => o.Token == Orders[10].Token);
        Where("Note.StartsWith('note 1') || Note.EndsWith('7') || Note.Contains('e 5')", o => o.Note != null && (o.Note.StartsWith("note 1") || o.Note.EndsWith('7') || o.Note.Contains("e 5")));
        Where("Tag == 4 || Tag == 'tag5'", o => o.Tag is 4 or "tag5");
        Where("Buyer.Orders.Count > 0 && Buyer.Orders[1] == this", o => o.Buyer?.Orders[1] == o);
        Where("Serial > 0 && Id > Store::Limit", o => o.Id > Limit);
        return facts;
    }

    public static Facts[] Rows() => Orders.Select(o => new Facts
    {
        ["Id"] = Text(o.Id),
        ["Buyer.Name"] = o.Buyer?.Name,
        ["Total.Amount"] = Text(o.Total.Amount),
        ["Serial"] = Text(o.Serial),
        ["Hash"] = Text(o.Hash),
        ["Status"] = Text(o.Status),
        ["Marks"] = Text(o.Marks),
        ["IsPaid"] = Text(o.IsPaid),
        ["Rating"] = Text(o.Rating),
        ["Placed"] = Text(o.Placed),
        ["Shipped"] = Text(o.Shipped),
        ["Note"] = o.Note,
    }).ToArray();
}
