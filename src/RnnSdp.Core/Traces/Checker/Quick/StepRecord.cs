using RnnSdp.Core.Numerics;

namespace RnnSdp.Core.Traces.Checker.Quick;

/// <summary>
/// The linearization of one step, which the forward pass leaves for the adjoint pass. Per unit of disturbance, each row's
/// change is its slopes or weights times its operands' changes, plus an error within its radius of its centre.
/// </summary>
internal sealed class StepRecord(StepProgram program)
{
    public double[] Slopes { get; } = new double[program.SlopeCount];

    /// <summary>One for each row of the whole step.</summary>
    public double[] ErrorCentres { get; } = new double[program.RowCount];

    /// <summary>One for each row of the whole step. They also pay for the rounding of the adjoint pass.</summary>
    public double[] ErrorRadii { get; } = new double[program.RowCount];

    /// <summary>On a device, the part of each row's error radius that is the device's own error. Otherwise empty.</summary>
    public double[] DeviceErrors { get; } = new double[DeviceErrorCount(program)];

    /// <summary>For each of <see cref="StepProgram.States"/>, at least the size of its change before the step.</summary>
    public double[] StateSizes { get; } = new double[program.States.Length];

    /// <summary>The numbers that one record holds.</summary>
    public static long Length(StepProgram program) =>
        program.SlopeCount + (2L * program.RowCount) + DeviceErrorCount(program) + program.States.Length;

    /// <summary>Notes the error of a row's linearization.</summary>
    /// <param name="row">The row, among those of the whole step.</param>
    /// <param name="centre">The middle of the error.</param>
    /// <param name="radius">At least the error's distance from that, plus the rounding of the row's sum.</param>
    public void SetError(int row, double centre, double radius)
    {
        // The adjoint pass adds up the centres of all rows and steps, and that long sum has a rounding error too.
        ErrorCentres[row] = centre;
        ErrorRadii[row] = Norms.Up(radius + (Norms.RelativeSlack * Math.Abs(centre)));
    }

    /// <summary>Adds a device's error to the error that <see cref="SetError"/> has just noted for the row.</summary>
    public void AddDeviceError(int row, double error)
    {
        DeviceErrors[row] = error;
        ErrorRadii[row] = Norms.Up(ErrorRadii[row] + error);
    }

    private static int DeviceErrorCount(StepProgram program) => program.Device is null ? 0 : program.RowCount;
}
