using System.Collections;
using System.Reflection;
using Microsoft.Build.Framework;

namespace RnnSdp.Build.Projects;

/// <summary>
/// The project as MSBuild holds it at this moment. No task interface lists a project's imports or its items of every type, so
/// the engine's ProjectInstance is fetched from a private field; all that is then called on it is public.
/// </summary>
/// <param name="instance">The engine's ProjectInstance.</param>
/// <param name="results">The engine's results of the targets that have run; null if they cannot be found.</param>
internal sealed class LiveProject(object instance, object? results)
{
    private const BindingFlags Any = BindingFlags.Instance | BindingFlags.Public | BindingFlags.NonPublic;

    public IEnumerable<string> Imports => Member(instance, "ImportPaths") as IEnumerable<string> ?? [];

    public IEnumerable<string> PropertyNames =>
        ((IEnumerable)Member(instance, "Properties")!).Cast<object>().Select(property => (string)Member(property, "Name")!);

    /// <summary>Null where the task runs in another process than the project.</summary>
    public static LiveProject? Of(IBuildEngine engine)
    {
        object? request = Member(engine, "_requestEntry");
        object? configuration = Member(request, "RequestConfiguration");
        object? instance = Member(configuration, "Project");
        if (instance is null)
        {
            return null;
        }

        object? targetBuilder = Member(engine, "_targetBuilderCallback");
        return new(instance, results: Member(targetBuilder, "_buildResult"));
    }

    public IEnumerable<ITaskItem> Items(string type) => ((IEnumerable)Call(instance, "GetItems", type)!).Cast<ITaskItem>();

    public string Property(string name) => (string)Call(instance, "GetPropertyValue", name)!;

    /// <summary>Null if MSBuild cannot expand the text here.</summary>
    public string? Expand(string text) => Call(instance, "ExpandString", text) as string;

    /// <summary>Null if MSBuild cannot evaluate the condition here, as with one that reads metadata.</summary>
    public bool? Holds(string condition) => Call(instance, "EvaluateCondition", condition) as bool?;

    /// <summary>Whether the target is known to have run. It is false too if the engine's results cannot be found.</summary>
    public bool HasRun(string target) => results is not null && Call(results, "HasResultsForTarget", target) is true;

    private static object? Member(object? owner, string name) =>
        owner?.GetType().GetField(name, Any)?.GetValue(owner) ?? owner?.GetType().GetProperty(name, Any)?.GetValue(owner);

    private static object? Call(object owner, string method, string argument)
    {
        try
        {
            return owner.GetType().GetMethod(method, [typeof(string)])?.Invoke(owner, [argument]);
        }
        catch (TargetInvocationException)
        {
            return null;
        }
    }
}
