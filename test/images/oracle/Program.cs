// Prints what System.Reflection.Metadata reads from an assembly, as JSON in the shapes that our readers return.
using System.Reflection;
using System.Reflection.Emit;
using System.Reflection.Metadata;
using System.Reflection.Metadata.Ecma335;
using System.Reflection.PortableExecutable;
using System.Text.Json;
using static System.Reflection.Metadata.Ecma335.MetadataTokens;

static class Program
{
    static readonly Dictionary<int, OpCode> Opcodes = typeof(OpCodes).GetFields()
        .Select(field => (OpCode)field.GetValue(null))
        .Where(opcode => opcode.OpCodeType != OpCodeType.Nternal)
        .ToDictionary(opcode => (int)(ushort)opcode.Value);

    static PEReader pe;
    static MetadataReader md;
    static SignatureDecoder<object, object> decoder;

    static void Main(string[] args)
    {
        using var output = Console.OpenStandardOutput();
        if (args[0] == "runtime")
        {
            var opcodes = Opcodes.Select(o => new { value = o.Key, name = o.Value.Name, operand = o.Value.OperandType.ToString() });
            JsonSerializer.Serialize(output, new { folder = Path.GetDirectoryName(typeof(object).Assembly.Location), opcodes });
            return;
        }
        pe = new PEReader(File.OpenRead(args[1]));
        md = pe.GetMetadataReader();
        decoder = new(new Signatures(), md, null);
        JsonSerializer.Serialize(output, args[0] switch { "metadata" => Metadata(), "bodies" => Bodies(), _ => Pdb(args[1]) });
    }

    static int Token(EntityHandle handle) => handle.IsNil ? 0 : GetToken(handle);
    static string Hex(byte[] bytes) => Convert.ToHexStringLower(bytes);
    static string Hex(BlobHandle blob) => Hex(md.GetBlobBytes(blob));
    static IEnumerable<int> Rows(TableIndex table) => Enumerable.Range(1, md.GetTableRowCount(table));
    static string Qualified(StringHandle space, StringHandle name) => (space.IsNil ? "" : md.GetString(space) + ".") + md.GetString(name);
    static IEnumerable<string> Names(GenericParameterHandleCollection all) => all.Select(p => md.GetString(md.GetGenericParameter(p).Name));

    static string TypeName(EntityHandle handle)
    {
        if (handle.Kind == HandleKind.TypeDefinition)
        {
            var type = md.GetTypeDefinition((TypeDefinitionHandle)handle);
            return (type.IsNested ? TypeName(type.GetDeclaringType()) + "+" : "") + Qualified(type.Namespace, type.Name);
        }
        if (handle.Kind == HandleKind.TypeReference)
        {
            var type = md.GetTypeReference((TypeReferenceHandle)handle);
            var isNested = type.ResolutionScope.Kind == HandleKind.TypeReference;
            return (isNested ? TypeName(type.ResolutionScope) + "+" : "") + Qualified(type.Namespace, type.Name);
        }
        var instantiation = md.GetBlobReader(md.GetTypeSpecification((TypeSpecificationHandle)handle).Signature);
        instantiation.Offset = 2;
        return TypeName(instantiation.ReadTypeHandle());
    }

    static object Attributes(EntityHandle owner) => md.GetCustomAttributes(owner).Select(md.GetCustomAttribute).Select(a => new
    {
        typeName = TypeName(a.Constructor.Kind == HandleKind.MemberReference
            ? md.GetMemberReference((MemberReferenceHandle)a.Constructor).Parent
            : md.GetMethodDefinition((MethodDefinitionHandle)a.Constructor).GetDeclaringType()),
        value = Hex(a.Value),
    });

    static object Decode(BlobHandle blob)
    {
        var reader = md.GetBlobReader(blob);
        return md.GetBlobReader(blob).ReadSignatureHeader().Kind switch
        {
            SignatureKind.Field => decoder.DecodeFieldSignature(ref reader),
            SignatureKind.LocalVariables => decoder.DecodeLocalSignature(ref reader),
            SignatureKind.MethodSpecification => decoder.DecodeMethodSpecificationSignature(ref reader),
            _ => Signatures.Method(decoder.DecodeMethodSignature(ref reader)),
        };
    }

    static (string name, int assembly) Forwarder(ExportedType type)
    {
        var name = Qualified(type.Namespace, type.Name);
        if (type.Implementation.Kind != HandleKind.ExportedType) return (name, Token(type.Implementation));
        var outer = Forwarder(md.GetExportedType((ExportedTypeHandle)type.Implementation));
        return (outer.name + "+" + name, outer.assembly);
    }

    static object Metadata() => new
    {
        module = new
        {
            name = md.GetString(md.GetModuleDefinition().Name),
            mvid = md.GetGuid(md.GetModuleDefinition().Mvid),
            assembly = md.GetString(md.GetAssemblyDefinition().Name),
            version = md.GetAssemblyDefinition().Version,
            publicKey = Hex(md.GetAssemblyDefinition().PublicKey),
            attributes = Attributes(EntityHandle(TableIndex.Assembly, 1)),
        },
        TypeDef = md.TypeDefinitions.Select(handle => (handle, type: md.GetTypeDefinition(handle))).Select(t => new
        {
            name = TypeName(t.handle),
            flags = t.type.Attributes,
            extends = Token(t.type.BaseType),
            fields = t.type.GetFields().Select(field => Token(field)),
            methods = t.type.GetMethods().Select(method => Token(method)),
            generics = Names(t.type.GetGenericParameters()),
            attributes = Attributes(t.handle),
        }),
        Field = md.FieldDefinitions.Select(md.GetFieldDefinition).Select(field => new
        {
            name = md.GetString(field.Name),
            flags = field.Attributes,
            signature = Decode(field.Signature),
            type = Token(field.GetDeclaringType()),
            rva = field.GetRelativeVirtualAddress(),
            constant = field.GetDefaultValue() is { IsNil: false } value
                ? new { elementType = md.GetConstant(value).TypeCode, bytes = Hex(md.GetConstant(value).Value) }
                : null,
        }),
        MethodDef = md.MethodDefinitions.Select(handle => (handle, method: md.GetMethodDefinition(handle))).Select(m => new
        {
            name = md.GetString(m.method.Name),
            flags = m.method.Attributes,
            implFlags = m.method.ImplAttributes,
            rva = m.method.RelativeVirtualAddress,
            signature = Decode(m.method.Signature),
            type = Token(m.method.GetDeclaringType()),
            parameters = m.method.GetParameters().Select(md.GetParameter).Where(p => p.SequenceNumber > 0 && !p.Name.IsNil)
                .ToDictionary(p => p.SequenceNumber - 1, p => md.GetString(p.Name)),
            generics = Names(m.method.GetGenericParameters()),
            attributes = Attributes(m.handle),
        }),
        TypeRef = md.TypeReferences.Select(type => new { name = TypeName(type), scope = Token(md.GetTypeReference(type).ResolutionScope) }),
        TypeSpec = Rows(TableIndex.TypeSpec).Select(row => md.GetTypeSpecification(TypeSpecificationHandle(row)).DecodeSignature(new Signatures(), null)),
        MemberRef = md.MemberReferences.Select(md.GetMemberReference)
            .Select(member => new { parent = Token(member.Parent), name = md.GetString(member.Name), signature = Decode(member.Signature) }),
        MethodSpec = Rows(TableIndex.MethodSpec).Select(row => md.GetMethodSpecification(MethodSpecificationHandle(row)))
            .Select(spec => new { method = Token(spec.Method), instantiation = Decode(spec.Signature) }),
        StandAloneSig = Rows(TableIndex.StandAloneSig).Select(row => Decode(md.GetStandaloneSignature(StandaloneSignatureHandle(row)).Signature)),
        AssemblyRef = md.AssemblyReferences.Select(md.GetAssemblyReference).Select(a => new { name = md.GetString(a.Name), version = a.Version }),
        forwarders = md.ExportedTypes.Select(md.GetExportedType).Select(Forwarder).Select(f => new { f.name, f.assembly }),
    };

    static object Bodies() => md.MethodDefinitions.Select(md.GetMethodDefinition)
        .Select(method => method.RelativeVirtualAddress == 0 ? null : Body(pe.GetMethodBody(method.RelativeVirtualAddress)));

    static object Body(MethodBodyBlock body) => new
    {
        maxStack = body.MaxStack,
        initLocals = body.LocalVariablesInitialized,
        localsToken = Token(body.LocalSignature),
        code = Instructions(body.GetILReader()),
        clauses = body.ExceptionRegions.Select(r => new object[]
        {
            r.Kind.ToString().ToLower(), r.TryOffset, r.TryLength, r.HandlerOffset, r.HandlerLength, Token(r.CatchType), r.FilterOffset,
        }),
    };

    static List<string> Instructions(BlobReader il)
    {
        var lines = new List<string>();
        while (il.RemainingBytes > 0)
        {
            int offset = il.Offset, first = il.ReadByte();
            var opcode = Opcodes[first == 0xfe ? 0xfe00 | il.ReadByte() : first];
            object operand = opcode.OperandType switch
            {
                OperandType.InlineNone => "",
                OperandType.ShortInlineI => il.ReadSByte(),
                OperandType.ShortInlineVar => il.ReadByte(),
                OperandType.InlineVar => il.ReadUInt16(),
                OperandType.InlineI8 => il.ReadInt64(),
                OperandType.ShortInlineR => Bits(il.ReadSingle()),
                OperandType.InlineR => Bits(il.ReadDouble()),
                OperandType.ShortInlineBrTarget => il.ReadSByte() + il.Offset,
                OperandType.InlineBrTarget => il.ReadInt32() + il.Offset,
                OperandType.InlineSwitch => Switch(ref il),
                OperandType.InlineString => Hex(System.Text.Encoding.UTF8.GetBytes(md.GetUserString(UserStringHandle(il.ReadInt32())))),
                _ => il.ReadInt32(),
            };
            lines.Add($"{offset} {opcode.Name} {operand}");
        }
        return lines;
    }

    static object Bits(double value) => double.IsNaN(value) ? "NaN" : BitConverter.DoubleToInt64Bits(value);

    static string Switch(ref BlobReader il)
    {
        var distances = new int[il.ReadInt32()];
        for (var i = 0; i < distances.Length; i++) distances[i] = il.ReadInt32();
        var next = il.Offset;
        return string.Join(",", distances.Select(distance => next + distance));
    }

    static object Pdb(string assembly)
    {
        pe.TryOpenAssociatedPortablePdb(assembly, path => File.Exists(path) ? File.OpenRead(path) : null, out var provider, out _);
        var pdb = provider.GetMetadataReader();
        return new
        {
            id = Hex(pdb.DebugMetadataHeader.Id.ToArray()),
            documents = pdb.Documents.Select(pdb.GetDocument).Select(d => new { path = pdb.GetString(d.Name), hash = Hex(pdb.GetBlobBytes(d.Hash)) }),
            methods = md.MethodDefinitions.Select(method => new
            {
                points = pdb.GetMethodDebugInformation(method).GetSequencePoints().Select(p => new
                {
                    ilOffset = p.Offset,
                    document = Token(p.Document),
                    span = p.IsHidden ? null : new { startLine = p.StartLine, startColumn = p.StartColumn, endLine = p.EndLine, endColumn = p.EndColumn },
                }),
                scopes = pdb.GetLocalScopes(method).Select(pdb.GetLocalScope).Select(scope => new
                {
                    start = scope.StartOffset,
                    end = scope.EndOffset,
                    variables = scope.GetLocalVariables().Select(pdb.GetLocalVariable)
                        .Select(v => new { slot = v.Index, name = pdb.GetString(v.Name), hidden = v.Attributes == LocalVariableAttributes.DebuggerHidden }),
                }),
                kickoff = Token(pdb.GetMethodDebugInformation(method).GetStateMachineKickoffMethod()),
            }),
        };
    }
}
