using RnnSdp.Core.Networks;

namespace RnnSdp.Core.Traces.Checker.Tight;

/// <summary>
/// One step in stages. The body leads to the next state. The head leads to the outputs from a copy of what the body leaves, so
/// that its slopes do not widen the state. Under <see cref="Gain.Sequence"/> the outputs of all steps add up, and are body too.
/// </summary>
internal sealed class StepPlan
{
    private int stageCount;

    public StepPlan(TraceProblem problem)
    {
        var step = new PlanNodeBuilder(problem);
        (SignalCount, NextState) = (step.SignalCount, step.NextState);
        int[] state = [.. Enumerable.Range(0, problem.Network.StateSize)];
        bool isSequence = problem.Gain == Gain.Sequence;
        var body = Needed(step.Nodes, isSequence ? [.. NextState, .. step.Outputs] : NextState);
        var head = Needed(step.Nodes, step.Outputs).Except<PlanNode>(body, ReferenceEqualityComparer.Instance).ToList();
        HashSet<int> shown = [.. step.Outputs, .. head.SelectMany(Reads)];

        Body = InStages(state, body, [.. NextState, .. shown]);
        int[] left = Body.LastOrDefault()?.After ?? state, copied = Array.FindAll(left, shown.Contains);
        Head = InStages(copied, head, [.. step.Outputs]);
        Emission = isSequence ? new(stageCount++, left, [], _ => true) : null;
        NextPlaces = TightStage.Places(NextState, left);
        HeadPlaces = TightStage.Places(copied, left);
        OutputPlaces = TightStage.Places(step.Outputs, isSequence ? left : Head.LastOrDefault()?.After ?? copied);
        Stages = [.. Body, .. Head, .. Emission is null ? [] : new[] { Emission }];
    }

    public int SignalCount { get; }

    public TightStage[] Body { get; }

    public TightStage[] Head { get; }

    /// <summary>Under <see cref="Gain.Sequence"/>, a stage without nodes that pays for the outputs.</summary>
    public TightStage? Emission { get; }

    /// <summary>All of them, by their index.</summary>
    public TightStage[] Stages { get; }

    /// <summary>The signal that each entry of the next state is.</summary>
    public int[] NextState { get; }

    /// <summary>Where the next state lies in what the body leaves.</summary>
    public int[] NextPlaces { get; }

    /// <summary>Where the head's signals lie in what the body leaves.</summary>
    public int[] HeadPlaces { get; }

    /// <summary>Where the outputs lie in what the head leaves or, with an emission, the body.</summary>
    public int[] OutputPlaces { get; }

    public int Width => Stages.Select(stage => stage.Width).Append(OutputPlaces.Length).Max();

    private static IEnumerable<int> Reads(PlanNode node) => node.Operands.SelectMany(operand => operand.Row.Signals);

    private static List<PlanNode> Needed(List<PlanNode> nodes, int[] results)
    {
        HashSet<int> needed = [.. results];
        foreach (var node in Enumerable.Reverse(nodes).Where(node => needed.Contains(node.Signal)))
        {
            foreach (var operand in node.Operands)
            {
                needed.UnionWith(operand.Row.Signals);
            }
        }

        return nodes.FindAll(node => needed.Contains(node.Signal));
    }

    private TightStage[] InStages(int[] live, List<PlanNode> nodes, HashSet<int> results)
    {
        var operands = nodes
            .SelectMany(node => node.Operands, (node, operand) => (node.Signal, operand.Row))
            .ToLookup(operand => operand.Signal, operand => operand.Row);
        var staging = new Staging(0, SignalCount, operands, []);
        var stages = new List<TightStage>();
        foreach (var group in nodes.GroupBy(node => staging.Writers[node.Signal]).OrderBy(group => group.Key))
        {
            stages.Add(new(
                stageCount++, live, [.. group], signal => results.Contains(signal) || staging.LastReaders[signal] > group.Key));
            live = stages[^1].After;
        }

        return [.. stages];
    }
}
