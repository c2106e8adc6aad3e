namespace Store.Services;

public sealed class PricingClient(HttpClient http, IConfiguration configuration)
{
    public async Task<decimal> GetPriceAsync(int id)
    {
        string price = await http.GetStringAsync($"/prices/{id}?key={configuration["Downstream:QueryKey"]}"); // @pricing
        return decimal.Parse(price);
    }
}

public sealed class ShippingClient(HttpClient http, IConfiguration configuration)
{
    public async Task<string> GetQuoteAsync(int id, OrderRequest order)
    {
        string path = $"/quotes/{id}?key={configuration["Downstream:QueryKey"]}";
        using var reply = await http.PostAsJsonAsync(path, order); // @shipping
        return await reply.Content.ReadAsStringAsync();
    }

    public string Download(string path)
    {
        using var reply = http.Send(new HttpRequestMessage(HttpMethod.Get, path)); // @download
        return new StreamReader(reply.Content.ReadAsStream()).ReadToEnd();
    }
}

public sealed class InventoryClient(HttpClient http, IConfiguration configuration)
{
    public async Task<int> CountAsync(int id)
    {
        string count = await http.GetStringAsync($"/stock/{id}?key={configuration["Downstream:QueryKey"]}"); // @inventory
        return int.Parse(count);
    }
}
