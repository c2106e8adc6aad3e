using static Roots.Tracker;

namespace Roots;

class HolderBase
{
    public object Inherited;
}

class Holder : HolderBase
{
    public object Field;
    public Pair Struct;
    public object[] Array = new object[5];
    public object[,] Matrix = new object[3, 4];
    public Pair[] Structs = new Pair[4];
}

static class Edges
{
    static Holder holder;

    public static void Build()
    {
        holder = Alive("holder", new Holder());
        holder.Field = Alive("field", new ByField());
        holder.Inherited = Alive("baseField", new ByBaseField());
        holder.Struct.Reference = Alive("structField", new ByStructField());
        holder.Array[3] = Alive("array", new ByArray());
        holder.Matrix[1, 2] = Alive("matrix", new ByMatrix());
        holder.Structs[2].Reference = Alive("structArray", new ByStructArray());

        var cycle = Dead("cycle", new DeadCycle());
        cycle.Other = Dead("cycleOther", new DeadCycle { Other = cycle });
    }
}
