namespace Plugin;

public class Widget
{
    public static int Made;
    public static string Vendor = "plug-in vendor";

    public int Serial = 4100 + ++Made;
    public string Label = "plug-in widget";
}
