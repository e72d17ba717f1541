using System.Collections;
using System.Collections.Immutable;
using System.Reflection;
using System.Runtime.CompilerServices;
using System.Text.RegularExpressions;
using ArchUnitNET.Loader;
using RnnSdp.Core;
using RnnSdp.Core.Networks;
using RnnSdp.Core.Numerics;
using RnnSdp.Core.Traces;
using RnnSdp.Core.Traces.Checker.Quick;
using RnnSdp.Core.Traces.Checker.Tight;
using Type = System.Type;

namespace RnnSdp.Tests;

/// <summary>Holds the compiled code to the tables of docs/architecture.md and docs/trusted.md.</summary>
public class ArchitectureTests
{
    private static readonly string Source = Path.Combine(Repository.Root, "src");

    /// <summary>Each top-level type's name, and its file below src/.</summary>
    private static readonly (string Type, string File)[] Declarations =
    [
        .. from path in Directory.GetFiles(Source, "*.cs", SearchOption.AllDirectories)
           let file = Path.GetRelativePath(Source, path).Replace('\\', '/')
           where !file.Contains("/obj/", StringComparison.Ordinal)
           from type in Regex.Matches(
               File.ReadAllText(path), @"(?m)^(?:internal|public) [a-z ]*(?:class|record|struct|enum|interface) (\w+)")
           select (type.Groups[1].Value, file),
    ];

    private static readonly string[] GlueInTrustedFolders = ["RnnSdp.Onnx/OnnxReader.cs"];

    /// <summary>The generic types that give no way to replace what they hold.</summary>
    private static readonly Type[] ReadOnlyHolders =
    [
        typeof(ImmutableArray<>), typeof(IReadOnlyList<>), typeof(ReadOnlyMemory<>), typeof(ReadOnlySpan<>), typeof(Nullable<>),
        typeof(ValueTuple<,>),
    ];

    private static readonly Lazy<(string From, string To)[]> Uses = new(FindUses);

    [Fact]
    public void One_name_names_one_type() =>
        Assert.DoesNotContain(Declarations.Distinct().CountBy(declared => declared.Type), name => name.Value > 1);

    [Fact]
    public void Each_part_uses_only_those_above_it()
    {
        var parts = Sections("architecture.md").SelectMany(section => section.Rows.SelectMany((row, place) =>
            row[0].Split('`').Where((_, at) => at % 2 == 1).Select(part => ($"{section.Title}/{part}", place)))).ToDictionary();
        int Place(string file) => file.Split('/') switch
        {
            [_, _, .., _] path => parts[string.Join('/', path[..^1])],
            var path => parts.TryGetValue(file, out int place) ? place : parts[$"{path[0]}/*.cs"],
        };

        Assert.Contains(
            ("RnnSdp.Core/AllInputs/Solver/AllInputsProver.cs", "RnnSdp.Core/AllInputs/Checker/AllInputsChecker.cs"), Uses.Value);
        Assert.Contains(("RnnSdp.Onnx/Operators/Reductions.cs", "RnnSdp.Onnx/Values/Softmaxes.cs"), Uses.Value);
        Assert.Contains(Uses.Value, use => use.From.StartsWith("RnnSdp.Build/", StringComparison.Ordinal));
        AssertNone(Uses.Value.Where(use => use.From.Split('/')[0] == use.To.Split('/')[0] && Place(use.From) < Place(use.To)));
    }

    [Fact]
    public void Trusted_code_uses_nothing_untrusted()
    {
        var folders = Sections("trusted.md")
            .Where(section => section.Title != "Glue")
            .SelectMany(section => section.Rows.Select(row => row[0].Trim('`')))
            .ToHashSet();
        bool IsTrusted(string file) =>
            (folders.Contains(file[..file.LastIndexOf('/')]) || folders.Contains(file)) && !GlueInTrustedFolders.Contains(file);

        Assert.True(IsTrusted("RnnSdp.Core/AllInputs/Checker/AllInputsChecker.cs"));
        Assert.All(folders, folder => Assert.True(Path.Exists(Path.Combine(Source, folder)), folder));
        AssertNone(Uses.Value.Where(use => IsTrusted(use.From) && !IsTrusted(use.To)));
    }

    [Theory]
    [InlineData("RnnSdp.Core/AllInputs/", "RnnSdp.Core/Traces/")]
    [InlineData("RnnSdp.Core/Traces/Checker/Quick/", "RnnSdp.Core/Traces/Checker/Tight/")]
    [InlineData("RnnSdp.Core/Witnesses/AllInputs/", "RnnSdp.Core/Witnesses/Traces/")]
    [InlineData("RnnSdp/Analyses/AllInputs/", "RnnSdp/Analyses/Traces/")]
    [InlineData("RnnSdp/Analyses/Deviations/", "RnnSdp/Analyses/Traces/")]
    public void Parallel_parts_do_not_use_each_other(string one, string other)
    {
        Assert.Contains(Uses.Value, use => IsIn(use.From, one));
        Assert.Contains(Uses.Value, use => IsIn(use.From, other));
        AssertNone(Uses.Value.Where(use => IsIn(use.From, one) && IsIn(use.To, other)));
        AssertNone(Uses.Value.Where(use => IsIn(use.From, other) && IsIn(use.To, one)));
    }

    [Fact]
    public void Only_the_factory_knows_the_kinds_of_analysis()
    {
        static bool IsOfOneKind(string file) => Regex.IsMatch(file, "^RnnSdp/Analyses/(AllInputs|Traces|Deviations)/");

        var outsiders = Uses.Value.Where(use => IsOfOneKind(use.To) && !IsOfOneKind(use.From)).Select(use => use.From);

        Assert.Equal(["RnnSdp/Verdicts/AnalysisFactory.cs"], outsiders.Distinct());
    }

    [Fact]
    public void A_log_reader_knows_no_model() => AssertNone(Uses.Value.Where(use =>
        IsIn(use.From, "RnnSdp/Logs/") && (IsIn(use.To, "RnnSdp.Onnx/") || IsIn(use.To, "RnnSdp.Core/Networks/"))));

    [Fact]
    public void The_data_that_checkers_share_is_read_only()
    {
        HashSet<Type> seen = [];
        Type[] shared = [typeof(Problem), typeof(RecordedRun), typeof(RunBound), typeof(StepProgram)];

        string[] faults = [.. shared.SelectMany(type => WaysToWrite(type, type.Name, seen))];

        Assert.Superset(new HashSet<Type> { typeof(AllInputsProblem), typeof(Affine), typeof(TightProof) }, seen);
        Assert.True(faults.Length == 0, string.Join('\n', faults));
    }

    [Fact]
    public void Each_way_to_write_is_found() =>
        Assert.Equal(["data.Array", "data.List", "data.Rows", "data.Setter"], WaysToWrite(typeof(Writable), "data", []).Order());

    /// <summary>An array passes for an IReadOnlyList, so the type alone does not show that nobody can write to it.</summary>
    [Fact]
    public void A_problem_keeps_read_only_copies_of_its_lists()
    {
        Unit[] units = [new ActivationUnit(Activation.Relu, Affine.Signal(0))];
        Affine[] maps = [Affine.Signal(2)];
        int[][] softmaxes = [[0]];
        double[] scales = [1];
        Interval[] ranges = [0];
        var network = new Network(1, units, maps, maps, softmaxes);
        var plain = new AllInputsProblem(network, 1);
        var given = plain with { InputScale = scales, OutputScale = scales, InputRange = ranges, StateRange = ranges };

        var lists = from owner in new object[] { network, plain, given }
                    from property in owner.GetType().GetProperties()
                    select property.GetValue(owner);

        // An array's IsReadOnly is false.
        Assert.All(lists.OfType<IList>().Append((IList)network.Softmaxes[0]), list => Assert.True(list.IsReadOnly));
        scales[0] = 2;
        Assert.Equal(1, given.InputScale[0]);
    }

    /// <summary>The paths of properties and fields by which code outside a type can change a value of that type.</summary>
    private static List<string> WaysToWrite(Type type, string path, HashSet<Type> seen)
    {
        if (type.IsPrimitive || type.IsEnum || type == typeof(string))
        {
            return [];
        }

        if (type.IsGenericType && ReadOnlyHolders.Contains(type.GetGenericTypeDefinition()))
        {
            return [.. type.GenericTypeArguments.SelectMany(element => WaysToWrite(element, path, seen))];
        }

        // Any other type from outside the project, such as a list or a span, counts as writable.
        if (type.HasElementType || !type.Namespace.StartsWith("RnnSdp", StringComparison.Ordinal))
        {
            return [path];
        }

        if (!seen.Add(type))
        {
            return [];
        }

        List<string> ways = [];
        foreach (var (name, memberType, canBeSet) in ExposedMembers(type))
        {
            if (canBeSet)
            {
                ways.Add($"{path}.{name}");
            }

            ways.AddRange(WaysToWrite(memberType, $"{path}.{name}", seen));
        }

        foreach (var derived in type.Assembly.GetTypes().Where(other => other != type && type.IsAssignableFrom(other)))
        {
            ways.AddRange(WaysToWrite(derived, derived.Name, seen));
        }

        return ways;
    }

    /// <summary>The public and internal properties and fields of a type. An init accessor does not count as a setter.</summary>
    private static IEnumerable<(string Name, Type Type, bool CanBeSet)> ExposedMembers(Type type)
    {
        const BindingFlags All = BindingFlags.Public | BindingFlags.NonPublic | BindingFlags.Instance | BindingFlags.Static;
        static bool IsExposed(MethodInfo accessor) => accessor is { IsPublic: true } or { IsAssembly: true };
        static bool IsInit(MethodInfo setter) =>
            setter.ReturnParameter.GetRequiredCustomModifiers().Contains(typeof(IsExternalInit));

        foreach (var property in type.GetProperties(All).Where(property => property.GetAccessors(true).Any(IsExposed)))
        {
            yield return (property.Name, property.PropertyType, IsExposed(property.SetMethod) && !IsInit(property.SetMethod));
        }

        foreach (var field in type.GetFields(All).Where(field => field.IsPublic || field.IsAssembly))
        {
            yield return (field.Name, field.FieldType, !field.IsInitOnly && !field.IsLiteral);
        }
    }

    private static bool IsIn(string file, string folder) => file.StartsWith(folder, StringComparison.Ordinal);

    private static void AssertNone(IEnumerable<(string, string)> faults) => Assert.True(!faults.Any(), string.Join('\n', faults));

    /// <summary>The cells of each section's table, without its head.</summary>
    private static IEnumerable<(string Title, string[][] Rows)> Sections(string page) =>
        File.ReadAllText(Path.Combine(Repository.Root, "docs", page)).Split("\n## ").Skip(1).Select(text => text.Split('\n'))
            .Select(lines => (lines[0], lines.Where(line => line.StartsWith("| `", StringComparison.Ordinal))
                .Select(line => line.Split('|', StringSplitOptions.TrimEntries)[1..]).ToArray()));

    private static (string, string)[] FindUses()
    {
        string configuration = new DirectoryInfo(AppContext.BaseDirectory).Parent.Name;
        var architecture = new ArchLoader()
            .LoadFilteredDirectory(AppContext.BaseDirectory, "RnnSdp*.dll")
            .LoadFilteredDirectory(
                Path.Combine(Source, "RnnSdp.Build", "bin", configuration, "netstandard2.0"), "RnnSdp.Build.dll")
            .Build();
        var files = Declarations.DistinctBy(declared => declared.Type).ToDictionary();
        string FileOf(ArchUnitNET.Domain.IType type) =>
            files.GetValueOrDefault(Regex.Match(type.FullName, @"^RnnSdp\.(?!Test)(?:\w+\.)*(\w+)").Groups[1].Value);
        var uses = from type in architecture.Types
                   from dependency in type.Dependencies
                   select (From: FileOf(type), To: FileOf(dependency.Target));
        return [.. uses.Where(use => use is (not null, not null)).Distinct()];
    }

    private sealed record Writable(int[] Array, List<int> List, IReadOnlyList<int[]> Rows)
    {
        public int Setter { get; set; }
    }
}
