namespace Stepping;

static class Awaits
{
    /// <summary>The calls overtake each other, so a step has to tell its own call from the others.</summary>
    public static async Task Run()
    {
        Task<int>[] others = [Fetch(1, 30), Fetch(2, 1)];
        int result = await Fetch(3, 300); // [await]
        Say.Value("result", result); // [result]
        await Task.WhenAll(others);
        await foreach (int item in Items()) // [items]
            Say.Value("item", item); // [item]
    }

    static async Task<int> Fetch(int id, int delay)
    {
        Say.Value("start", id); // [start]
        await Task.Delay(delay); // [delay]
        Say.Value("middle", id); // [middle]
        await Task.Yield(); // [yield]
        Say.Value("end", id); // [fetched]
        return id * 10; // [return]
    }

    static async IAsyncEnumerable<int> Items()
    {
        await Task.Delay(5); // [produce]
        yield return 1; // [produced]
    }
}
