using RnnSdp.Core;
using RnnSdp.Core.Networks;
using RnnSdp.Onnx.Readings;
using RnnSdp.Onnx.Values;

namespace RnnSdp.Onnx.Guessing;

/// <summary>Looks for the recurrence in a file whose steps are written out.</summary>
internal static class WrittenOutSearch
{
    /// <summary>The recurrence, or the call as it was read if there is none.</summary>
    /// <param name="options">The settings.</param>
    /// <param name="readCall">Reads the file as one whole call.</param>
    /// <param name="cancellation">Stops the work.</param>
    public static OnnxModel Read(ReadOptions options, Func<ReadOptions, OnnxModel> readCall, CancellationToken cancellation)
    {
        var call = readCall(options);

        // An older edition keeps the whole call, since that is the network that its certificates are for.
        if (options.Edition != Edition.Latest || options.PrefersWindow || !RepeatedStep.MayApplyTo(call))
        {
            return call;
        }

        // The first reading took inputs without a time axis for data. They may be the initial state, so the call is read again
        // with them in that role.
        options = options with { TrialInitialStates = PossibleInitialStates(call) };
        var callWithState = options.TrialInitialStates.Count > 0 ? readCall(options) : call;
        if (AsRecurrence(callWithState, cancellation) is not { } model)
        {
            return call;
        }

        // Outputs that the user has chosen all stay. Where state is carried, OutputChoice has already dealt with the outputs
        // that hand it back.
        bool keepsAllOutputs = options.Outputs is { Count: > 0 } || model.CarriesState;
        string[] finals = keepsAllOutputs ? [] : FinalStates(model);
        if (finals is [])
        {
            return model;
        }

        // As with a recurrent node, outputs that only hand back the final state are not bounded.
        var callWithoutFinals = readCall(options with { Outputs = [.. model.OutputTensors.Except(finals)] });
        var results = AsRecurrence(callWithoutFinals, cancellation);
        if (results is null)
        {
            return model;
        }

        OutputUse UseOf(OutputUse output) => finals.Contains(output.Name)
            ? output with { Role = OutputRole.State, Reason = "shown: it is the final state" }
            : output;
        return results with
        {
            Interface = results.Interface with { Outputs = Array.ConvertAll(model.Interface.Outputs, UseOf) },
            Notes = [.. results.Notes, InterfaceGuess.FinalStateNote([.. finals])],
        };
    }

    private static OnnxModel? AsRecurrence(OnnxModel call, CancellationToken cancellation)
    {
        if (RepeatedStep.MayApplyTo(call) && StepLayout.Of(call) is { } layout && StepGuess.Find(call, layout) is { } step)
        {
            return RepeatedStep.Read(call, layout, step, cancellation);
        }

        return null;
    }

    /// <summary>The inputs without a time axis, in a call that carries no state and has another input with one.</summary>
    private static string[] PossibleInitialStates(OnnxModel call)
    {
        var disturbed = Array.FindAll(call.Interface.Inputs, input => input.Role == InputRole.Disturbed);
        var timeless = Array.FindAll(disturbed, input => input.Axes.All(axis => axis.Role != AxisRole.Time));
        if (call.CarriesState || timeless.Length == disturbed.Length)
        {
            return [];
        }

        return Array.ConvertAll(timeless, input => input.Name);
    }

    /// <summary>The outputs that together are the whole state after the last step, if there is some other result.</summary>
    private static string[] FinalStates(OnnxModel model)
    {
        var network = model.Network;
        var state = network.NextState.ToHashSet(Maps.Sameness);
        var outputsByTensor =
            Enumerable.Range(0, network.OutputSize).ToLookup(output => model.FileMap!.OutputLocations[output].Name);
        var finals = new List<string>();
        var handedBack = new List<Affine>();
        foreach (var tensor in outputsByTensor)
        {
            bool isResult = StateNames.LooksLikeResult(tensor.Key) || tensor.Intersect(model.StepOutputs).Any();
            Affine[] values = [.. tensor.Select(output => network.Outputs[output])];
            if (!isResult && values.All(state.Contains))
            {
                finals.Add(tensor.Key);
                handedBack.AddRange(values);
            }
        }

        bool hasOtherResult = finals.Count < outputsByTensor.Count;
        return hasOtherResult && state.SetEquals(handedBack) ? [.. finals] : [];
    }
}
