namespace Store.Plugins;

public sealed class DiscountRule
{
    int _changesSeen;

    public void OnRulesChanged(object sender, EventArgs change) => _changesSeen++;
}
