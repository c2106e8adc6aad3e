using System.Collections.Immutable;
using System.Reflection.Metadata;
using System.Reflection.Metadata.Ecma335;
using Node = System.Collections.Generic.Dictionary<string, object>;

/// <summary>Builds the JSON of our TypeSignature and MethodSignature.</summary>
class Signatures : ISignatureTypeProvider<object, object>
{
    public static object Method(MethodSignature<object> method)
    {
        var node = new Node
        {
            ["callingConvention"] = method.Header.RawValue & 0xf,
            ["hasThis"] = method.Header.IsInstance,
            ["explicitThis"] = method.Header.HasExplicitThis,
            ["genericParameterCount"] = method.GenericParameterCount,
            ["returnType"] = method.ReturnType,
            ["parameters"] = method.ParameterTypes,
        };
        if (method.RequiredParameterCount < method.ParameterTypes.Length) node["sentinel"] = method.RequiredParameterCount;
        return node;
    }

    static Node Named(EntityHandle type, byte kind) =>
        new() { ["kind"] = "named", ["token"] = MetadataTokens.GetToken(type), ["isValueType"] = kind == (byte)SignatureTypeKind.ValueType };

    static Node Of(string kind, string key, object value) => new() { ["kind"] = kind, [key] = value };

    public object GetPrimitiveType(PrimitiveTypeCode code) => Of("primitive", "elementType", code);
    public object GetTypeFromDefinition(MetadataReader _, TypeDefinitionHandle type, byte kind) => Named(type, kind);
    public object GetTypeFromReference(MetadataReader _, TypeReferenceHandle type, byte kind) => Named(type, kind);
    public object GetTypeFromSpecification(MetadataReader _, object context, TypeSpecificationHandle type, byte kind) => Named(type, kind);
    public object GetSZArrayType(object element) => Of("szarray", "element", element);
    public object GetPointerType(object element) => Of("pointer", "element", element);
    public object GetByReferenceType(object element) => Of("byref", "element", element);
    public object GetPinnedType(object element) => Of("pinned", "element", element);
    public object GetGenericTypeParameter(object _, int index) => Of("typeParameter", "index", index);
    public object GetGenericMethodParameter(object _, int index) => Of("methodParameter", "index", index);
    public object GetFunctionPointerType(MethodSignature<object> method) => Of("functionPointer", "signature", Method(method));

    public object GetGenericInstantiation(object type, ImmutableArray<object> arguments) =>
        new Node(Of("generic", "type", type)) { ["arguments"] = arguments };

    public object GetArrayType(object element, ArrayShape shape) =>
        new Node(Of("array", "element", element)) { ["rank"] = shape.Rank, ["sizes"] = shape.Sizes, ["lowerBounds"] = shape.LowerBounds };

    public object GetModifiedType(object modifier, object type, bool required)
    {
        var inner = (object[])((Node)type).GetValueOrDefault("modifiers", Array.Empty<object>());
        return new Node((Node)type) { ["modifiers"] = inner.Prepend(new { required, token = ((Node)modifier)["token"] }).ToArray() };
    }
}
