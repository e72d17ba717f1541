using RnnSdp.Certificates;
using RnnSdp.Configuration;
using RnnSdp.Diagnostics;
using RnnSdp.Verdicts;

namespace RnnSdp;

/// <summary>
/// Proves upper bounds on the Lipschitz constants of recurrent networks. A file or an option that cannot be used gives
/// <see cref="Verdict.Error"/> and a diagnostic, not an exception.
/// </summary>
public static class RnnGate
{
    /// <summary>Bounds the network in an ONNX file.</summary>
    /// <param name="model">The path of the file.</param>
    /// <param name="options">The horizon, the threshold and the other settings.</param>
    /// <param name="certificate">Where to write a certificate for <see cref="Check"/>, if anywhere.</param>
    /// <param name="cancellationToken">Stops the work with an <see cref="OperationCanceledException"/>.</param>
    public static GateResult Certify(
        string model, GateOptions options, string? certificate = null, CancellationToken cancellationToken = default)
    {
        ArgumentException.ThrowIfNullOrEmpty(model);
        ArgumentNullException.ThrowIfNull(options);
        return Run(
            model, () => Gate.Judge(new(model, options.ToSettings(new() { Certificate = certificate })), cancellationToken));
    }

    /// <summary>Bounds a plain cell that is given as arrays.</summary>
    /// <param name="weights">The cell.</param>
    /// <param name="options">The horizon, the threshold and the other settings.</param>
    /// <param name="cancellationToken">Stops the work with an <see cref="OperationCanceledException"/>.</param>
    /// <exception cref="ArgumentException">The arrays' sizes do not fit together, or a weight is not finite.</exception>
    public static GateResult CertifyWeights(
        RnnWeights weights, GateOptions options, CancellationToken cancellationToken = default)
    {
        ArgumentNullException.ThrowIfNull(weights);
        ArgumentNullException.ThrowIfNull(options);
        const string Name = "The network";
        var model = weights.ToModel();
        return Run(Name, () =>
        {
            var settings = options.ToSettings(Settings.Default);
            return Gate.Judge(new(Name, settings) { GivenModel = model }, cancellationToken);
        });
    }

    /// <summary>Verifies a certificate without the solver, and holds its bound against the threshold.</summary>
    /// <param name="model">The path of the ONNX file.</param>
    /// <param name="certificate">The path of the certificate.</param>
    /// <param name="options">A threshold, and any assumptions that the certificate must have been made under.</param>
    /// <param name="cancellationToken">Stops the work with an <see cref="OperationCanceledException"/>.</param>
    public static GateResult Check(
        string model, string certificate, GateOptions? options = null, CancellationToken cancellationToken = default)
    {
        ArgumentException.ThrowIfNullOrEmpty(model);
        ArgumentException.ThrowIfNullOrEmpty(certificate);
        return Run(model, () =>
        {
            var settings = (options ?? new()).ToSettings(CertificateChecker.Assumptions(model, certificate));

            // A witness is still sought if the bound is over the threshold.
            return Gate.Judge(new(model, settings) { ChecksCertificate = true, SeeksWitness = false }, cancellationToken);
        });
    }

    private static GateResult Run(string model, Func<Judgement> judge)
    {
        try
        {
            return new(judge());
        }
        catch (GateException e)
        {
            return new(Judgement.Failure(Path.GetFileName(model), e));
        }
    }
}
