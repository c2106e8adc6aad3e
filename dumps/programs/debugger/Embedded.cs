namespace Debugging;

static class Embedded
{
    public static void Call(Action next)
    {
	    Program.Mark("embedded", next); // The line starts with a tab.
    }
}
