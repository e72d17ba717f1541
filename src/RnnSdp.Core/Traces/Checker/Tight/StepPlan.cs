using RnnSdp.Core.Networks;

namespace RnnSdp.Core.Traces.Checker.Tight;

/// <summary>
/// One step of a network, cut into the stages of the tight pass. The body's stages lead to the next state. The head's stages lead
/// from the body's results to the outputs. The head works on a copy of the ellipsoid, so that its multipliers do not widen the
/// state. Under <see cref="Gain.Sequence"/> the outputs of all steps add up, so they belong to the body, and the head is empty.
/// </summary>
/// <remarks>A plan depends only on its problem, so two plans of one problem agree in every number.</remarks>
internal sealed class StepPlan
{
    public StepPlan(TraceProblem problem)
    {
        var step = new PlanNodeBuilder(problem);
        SignalCount = step.SignalCount;
        NextState = step.NextState;
        bool isSequence = problem.Gain == Gain.Sequence;

        var bodyNodes = NodesNeededFor(step.Nodes, isSequence ? [.. NextState, .. step.Outputs] : NextState);
        HashSet<int> bodySignals = [.. bodyNodes.Select(node => node.Signal)];
        var headNodes = NodesNeededFor(step.Nodes, step.Outputs).FindAll(node => !bodySignals.Contains(node.Signal));
        HashSet<int> neededByHead = [.. step.Outputs];
        foreach (var node in headNodes)
        {
            AddSignalsReadBy(node, neededByHead);
        }

        int[] state = [.. Enumerable.Range(0, problem.Network.StateSize)];
        Body = InStages(firstIndex: 0, state, bodyNodes, results: [.. NextState, .. neededByHead]);
        int[] afterBody = SignalsAfter(Body, state);
        NextStatePlaces = PlacesOf(NextState, afterBody);

        int[] beforeHead = Array.FindAll(afterBody, neededByHead.Contains);
        Head = InStages(firstIndex: Body.Length, beforeHead, headNodes, results: [.. step.Outputs]);
        HeadPlaces = PlacesOf(beforeHead, afterBody);

        if (isSequence)
        {
            OutputEnergyStage = new(Body.Length + Head.Length, afterBody, nodes: [], isReadLater: _ => true);
            OutputPlaces = PlacesOf(step.Outputs, afterBody);
            Stages = [.. Body, .. Head, OutputEnergyStage];
        }
        else
        {
            OutputPlaces = PlacesOf(step.Outputs, SignalsAfter(Head, beforeHead));
            Stages = [.. Body, .. Head];
        }
    }

    /// <summary>The number of states, inputs and nodes.</summary>
    public int SignalCount { get; }

    public TightStage[] Body { get; }

    public TightStage[] Head { get; }

    /// <summary>
    /// Under <see cref="Gain.Sequence"/>, a stage without nodes that subtracts the outputs' energy, divided by the squared bound,
    /// from the energy of the disturbance.
    /// </summary>
    public TightStage? OutputEnergyStage { get; }

    /// <summary>All stages, in the order of their <see cref="TightStage.Index"/>.</summary>
    public TightStage[] Stages { get; }

    /// <summary>For each entry of the next state, the signal that holds it.</summary>
    public int[] NextState { get; }

    /// <summary>The places of the next state among the signals after the body.</summary>
    public int[] NextStatePlaces { get; }

    /// <summary>The places of the signals that the head starts from, among the signals after the body.</summary>
    public int[] HeadPlaces { get; }

    /// <summary>
    /// The places of the outputs among the signals after the head or, under <see cref="Gain.Sequence"/>, after the body.
    /// </summary>
    public int[] OutputPlaces { get; }

    /// <summary>
    /// About the order of the largest matrix that checking a step takes. The outputs' matrix counts too, since several outputs
    /// may be the same signal, and a plan may have no stage.
    /// </summary>
    public int Width => Stages.Select(stage => stage.Width).Append(OutputPlaces.Length).Max();

    private static int[] SignalsAfter(TightStage[] stages, int[] before) => stages.Length == 0 ? before : stages[^1].After;

    /// <summary>The place of each of some signals in a list that holds them all.</summary>
    private static int[] PlacesOf(int[] signals, int[] list)
    {
        var placeOf = new Dictionary<int, int>();
        for (int place = 0; place < list.Length; place++)
        {
            placeOf.Add(list[place], place);
        }

        return Array.ConvertAll(signals, signal => placeOf[signal]);
    }

    private static void AddSignalsReadBy(PlanNode node, HashSet<int> signals)
    {
        foreach (var operand in node.Operands)
        {
            signals.UnionWith(operand.LinearPart.Signals);
        }
    }

    /// <summary>
    /// The nodes that some results depend on. Each node reads only earlier ones, so one backward sweep finds all.
    /// </summary>
    private static List<PlanNode> NodesNeededFor(List<PlanNode> nodes, int[] results)
    {
        HashSet<int> needed = [.. results];
        for (int i = nodes.Count - 1; i >= 0; i--)
        {
            if (needed.Contains(nodes[i].Signal))
            {
                AddSignalsReadBy(nodes[i], needed);
            }
        }

        return nodes.FindAll(node => needed.Contains(node.Signal));
    }

    /// <summary>Groups nodes into stages, in the order that <see cref="Staging"/> gives.</summary>
    /// <param name="firstIndex">The index of the first stage.</param>
    /// <param name="live">The signals that are live before the first stage.</param>
    /// <param name="nodes">The nodes.</param>
    /// <param name="results">The signals that must still be live after the last stage.</param>
    private TightStage[] InStages(int firstIndex, int[] live, List<PlanNode> nodes, HashSet<int> results)
    {
        var argumentsOfSignal = nodes
            .SelectMany(node => node.Operands, (node, operand) => (node.Signal, operand.LinearPart))
            .ToLookup(argument => argument.Signal, argument => argument.LinearPart);

        // Staging is told of no sources and no outputs. It then schedules the live signals and the inputs like nodes without
        // operands, which is of no account, since only the nodes' stages are read and empty ones are skipped. IsReadLater keeps
        // the results live.
        var staging = new Staging(0, SignalCount, argumentsOfSignal, []);
        var stages = new List<TightStage>();
        foreach (var group in nodes.GroupBy(node => staging.Writers[node.Signal]).OrderBy(group => group.Key))
        {
            bool IsReadLater(int signal) => results.Contains(signal) || staging.LastReaders[signal] > group.Key;

            var stage = new TightStage(firstIndex + stages.Count, live, [.. group], IsReadLater);
            stages.Add(stage);
            live = stage.After;
        }

        return [.. stages];
    }
}
